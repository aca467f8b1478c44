"""How little the seed decides a seasonal run's cells, and how close their paths come to the noise floor."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import wismc_dist
from benchmarks import data
from wismc_dist.fitted.loading import load_model
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.chain.mape import Score, Target
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

STOCKS = {
    "us19": ("GS", "TSLA"),
    "us25": ("HAL", "NVDA"),
    "hk": ("HK.00005", "HK.00700"),
    "nse": ("INFY", "SBIN"),
}
SEEDS, PATHS, LAGS = (0, 1, 2), 1024, 100


def chosen(file: Path, seed: int, series: str) -> list[dict[str, object]]:
    """Calibrate a stock, and score each series on the simulator that users get, which is not the search's."""
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    panel = file.parent.name
    with data.scratch() as folder:
        options = {"seasonal": True, "calendar": data.PANELS[panel], "series": series, "seed": seed}
        verdicts = wismc_dist.calibrate(file, folder, workers=1, progress=False, **options).summary()["verdicts"]
        store = Results.open(Location.of(folder)).symbol(None)
        model, results = load_model(store), [store.fit(name).result for name in store.entry.fits]
    process, random = model.process, np.random.default_rng(2026)
    paths = (process.simulate(process.long_run(random), model.summary.fitted, random) for _ in range(PATHS))
    acfs = np.array([[autocorrelation(np.abs(own), LAGS) for own in path.values[:, 0]] for path in paths])
    rows = []
    for at, (result, verdict) in enumerate(zip(results, verdicts, strict=True)):
        target = Target.of(model.chains[result.series].indexed.data.series, LAGS)
        rows.append(
            {
                "stock": f"{panel} {store.symbol}",
                "series": result.series,
                "cell": f"{result.states}, {result.decay:g}, {result.levels}",
                "headline": result.mape,
                "error": result.mape_se,
                "paths": Score.of(acfs[:, at], target).mape,
                "floor": target.noise_floor,
                "verdict": verdict["verdict"],
            }
        )
    return rows


def _table(files: list[Path], seeds: Sequence[int], series: str) -> pd.DataFrame:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        runs = [pool.submit(chosen, file, seed, series) for file in files for seed in seeds]
        return pd.DataFrame(row for run in runs for row in run.result())


def across_seeds() -> pd.DataFrame:
    """Return a row for each stock and series."""
    files = [file for panel, symbols in STOCKS.items() for file in data.panel_files(panel) if file.stem in symbols]
    table = _table(files, SEEDS, "returns,volume").assign(gap=lambda own: (own["headline"] - own["paths"]).abs())
    return table.groupby(["series", "stock"]).agg(
        floor=("floor", "first"),
        paths=("paths", "mean"),
        spread=("paths", np.ptp),
        error=("error", "median"),
        gap=("gap", "median"),
        verdicts=("verdict", "nunique"),
        cells=("cell", "; ".join),
    )


def over_the_floor() -> pd.DataFrame:
    """Return a row for the returns of each stock of nse."""
    table = _table(data.panel_files("nse"), SEEDS[:1], "returns")
    return table.assign(ratio=table["paths"] / table["floor"]).set_index("stock")


def main() -> None:
    """Print the tables of ``docs/accuracy.md``."""
    if not data.REAL.is_dir():
        print("  skipped: it needs real data")
        return
    for table in across_seeds(), over_the_floor():
        print(table.round(2).to_string())
        print(table.groupby("series").median(numeric_only=True).round(2).to_string(), flush=True)
