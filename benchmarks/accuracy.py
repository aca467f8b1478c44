"""The default calibration of each real file, and the paths of its joint model against the raw data."""

import warnings
from typing import Any

import numpy as np

import wismc_dist
from benchmarks import data
from wismc_dist.fitted.loading import load_model
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.chain.mape import Target
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

PATHS = 32


def compare(run: wismc_dist.Run) -> dict[str, Any]:
    """Return pairs of the data's or the calibration's figure and the paths', and the first-passage gaps."""
    returns, volume = load_model(Results.open(Location.of(run.path)).symbol(None)).series.values()
    table = run.simulate(bars=len(returns), paths=PATHS)
    r, v = (table[column].to_numpy().reshape(PATHS, -1) for column in ("log_return", "log_volume_change"))
    figures: dict[str, Any] = {
        "correlation": (np.corrcoef(np.abs(returns), volume)[0, 1], np.corrcoef(np.abs(r).ravel(), v.ravel())[0, 1]),
        "lag one": (autocorrelation(volume, 1)[0], autocorrelation(v.ravel(), 1)[0]),
        "deviation ratio": r.std() / returns.std(),
    }
    for row, real, paths in zip(run.best.itertuples(), (returns, volume), (r, v), strict=True):
        acf = np.mean([autocorrelation(np.abs(path), 100) for path in paths], axis=0)
        figures[f"{row.series} mape"] = row.mape, float(Target.of(real, 100).mape(acf))
    for name, threshold in {"price": 0.005, "volume": 100}.items():
        curves = run.passage(**{name: threshold})
        figures[f"{name} passage"] = (curves["model"] - curves["observed"]).abs().max()
    return figures


def main() -> None:
    """Print the rows of the tables in ``docs/accuracy.md``."""
    if not data.REAL.is_dir():
        print("  skipped: it needs real data")
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    for symbol in data.SYMBOLS:
        with data.scratch() as folder:
            job = {
                "data": data.REAL / f"{symbol}.csv.gz",
                "out": folder,
                "hours": data.HOURS.get(symbol),
                "overwrite": True,
            }
            for coupling in "bar", "paper":
                run = wismc_dist.calibrate(**job, coupling=coupling, progress=False)
                cells = (" / ".join(f"{value:.3f}" for value in np.atleast_1d(pair)) for pair in compare(run).values())
                print(f"  | {symbol} | {coupling} | {run.joint().copula} | {' | '.join(cells)} |", flush=True)
            for preset in "default", "paper":
                best = wismc_dist.calibrate(**job, preset=preset, progress=False).best
                columns = ["series", "states", "decay", "levels", "mape_raw", "mape_se", "mape_discretised"]
                print(f"  {symbol}, {preset} preset: {best[columns].round(3).to_numpy().tolist()}", flush=True)
