"""How little the seed decides a seasonal run's cells, and how close their paths come to the noise floor."""

import warnings
from collections.abc import Iterator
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


def chosen(files: list[Path], panel: str, folder: Path, seed: int) -> Iterator[dict[str, object]]:
    """Calibrate some stocks, and score each series on the simulator that users get, and not the grid's."""
    run = wismc_dist.calibrate(files, folder, seasonal=True, calendar=data.PANELS[panel], seed=seed, progress=False)
    verdicts = {(row["symbol"], row["series"]): row["verdict"] for row in run.summary()["verdicts"]}
    for store in Results.open(Location.of(folder)).symbols():
        model, random = load_model(store), np.random.default_rng(2026)
        paths = (
            model.process.simulate(model.process.long_run(random), model.summary.fitted, random) for _ in range(PATHS)
        )
        acfs = np.array([[autocorrelation(np.abs(own), LAGS) for own in path.values[:, 0]] for path in paths])
        for at, (series, values) in enumerate(model.series.items()):
            result, target = store.fit(series).result, Target.of(values, LAGS)
            yield {
                "stock": f"{panel} {store.symbol}",
                "series": series,
                "cell": f"{result.states}, {result.decay:g}, {result.levels}",
                "headline": result.mape,
                "error": result.mape_se,
                "paths": Score.of(acfs[:, at], target).mape,
                "floor": target.noise_floor,
                "verdict": verdicts[store.symbol, series],
            }


def across_seeds(folder: Path) -> pd.DataFrame:
    """Return a row for each stock and series."""
    rows = []
    for panel, symbols in STOCKS.items():
        files = [file for file in data.panel_files(panel) if file.stem in symbols]
        rows += [row for seed in SEEDS for row in chosen(files, panel, folder / f"{panel}-{seed}", seed)]
    table = pd.DataFrame(rows).assign(gap=lambda own: (own["headline"] - own["paths"]).abs())
    return table.groupby(["series", "stock"]).agg(
        floor=("floor", "first"),
        paths=("paths", "mean"),
        spread=("paths", np.ptp),
        error=("error", "median"),
        gap=("gap", "median"),
        verdicts=("verdict", "nunique"),
        cells=("cell", "; ".join),
    )


def over_the_floor(folder: Path) -> pd.DataFrame:
    """Return a row for the returns of each stock of nse."""
    table = pd.DataFrame(chosen(data.panel_files("nse"), "nse", folder, seed=0)).query("series == 'returns'")
    return table.assign(ratio=table["paths"] / table["floor"]).set_index("stock")


def main() -> None:
    """Print the tables of ``docs/accuracy.md``, if there is real data."""
    if not data.REAL.is_dir():
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    with data.scratch() as folder:
        table = across_seeds(folder)
        print(
            table.round(2).to_string(), table.groupby("series").median(numeric_only=True).round(2), sep="\n", flush=True
        )
        table = over_the_floor(folder / "nse")
        print(table.round(2).to_string(), table.median(numeric_only=True).round(2).to_string(), sep="\n")
