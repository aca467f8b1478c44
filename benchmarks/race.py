"""The race against the full grid, on 1,000 cells of each real series."""

import warnings
from pathlib import Path

import pandas as pd

import wismc_dist
from benchmarks import data
from benchmarks.measuring import show

JOB = Path(__file__).parents[1] / "jobs" / "large-grid.toml"
CELL = ["states", "decay", "levels"]


def main() -> None:
    """Count the race's replications, and look its winner up in the full grid.

    A winner that lies between grid points is added to a last grid, with the full grid's best, for the same test.
    """
    if not data.REAL.is_dir():
        print("  skipped: it needs real data")
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    shares, tied, on_grid = [], 0, 0
    for symbol in data.SYMBOLS:
        with data.scratch() as folder:

            def grid(symbol: str = symbol, folder: Path = folder, **options: object) -> pd.DataFrame:
                file, hours = data.REAL / f"{symbol}.csv.gz", data.HOURS.get(symbol)
                wismc_dist.calibrate(file, folder, job=JOB, hours=hours, overwrite=True, progress=False, **options)
                return pd.read_csv(folder / "grid.csv").set_index(["series", *CELL])

            raced, full = grid(search="race"), grid(search="grid")
            for series in "returns", "volume":
                ours, theirs = raced.loc[series], full.loc[series]
                shares.append(ours["replications"].sum() / theirs["replications"].sum())
                winner, best = ((table["status"] == "best").idxmax() for table in (ours, theirs))
                survivors = ours[ours.index.isin(theirs.index) & (ours["status"] != "dropped")]
                on_grid += theirs["status"][survivors["mape"].idxmin()] != "beaten"
                axes = dict(zip(CELL, zip(winner, best, strict=True), strict=True))
                judged = theirs if winner in theirs.index else grid(search="grid", series=series, **axes).loc[series]
                tied += (status := judged["status"][winner]) != "beaten"
                mapes = f"{ours['mape'][winner]:.2f} against {theirs['mape'][best]:.2f}"
                print(f"  {symbol} {series}: {shares[-1]:.1%} of the replications, MAPE {mapes}, {status}", flush=True)
    show("share of the full grid's replications, at worst", 100 * max(shares), "%")
    show("series whose winner is among the full grid's ties", tied, "of 14")
    show("the same before the decay is refined", on_grid, "of 14")
