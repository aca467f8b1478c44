"""Ingesting a clean CSV file into a market store, against pandas.read_csv with date parsing."""

import shutil

import pandas as pd

from benchmarks import data
from benchmarks.measuring import best_times, python, show, wismc
from wismc_dist.market.bars import Bars
from wismc_dist.market.ingest import read_bars
from wismc_dist.market.options import Reading
from wismc_dist.market.store import MarketStore
from wismc_dist.storage.location import Location


def main() -> None:
    """Time both in one process, and then as whole commands."""
    with data.scratch() as folder:
        small, large = (data.write_stock(folder, name, rows) for name, rows in (("A", 260_000), ("B", 2_600_000)))
        store = folder / "store"

        def ingest(file: object) -> None:
            shutil.rmtree(store, ignore_errors=True)
            (bars,) = read_bars([Location.of(str(file))], Reading())
            assert isinstance(bars, Bars)
            MarketStore.create(Location.of(store)).put(bars)

        calls = {
            "pandas": lambda: pd.read_csv(large, parse_dates=["time"]),
            "small": lambda: ingest(small),
            "large": lambda: ingest(large),
        }
        times = best_times(calls, rounds=3)
        show("2.6 million rows", times["large"], "s")
        show("time against pandas", times["large"] / times["pandas"], "times")
        show("time against 260,000 rows", times["large"] / times["small"], "times")

        few, many = (wismc("ingest", file, "--store", folder / file.stem) for file in (small, large))
        theirs = python("-c", f"import pandas; pandas.read_csv({str(large)!r}, parse_dates=['time'])")
        show("whole command, imports included: time against pandas", many.seconds / theirs.seconds, "times")
        show("whole command: time against 260,000 rows", many.seconds / few.seconds, "times")
        show("whole command: peak memory", many.megabytes, "MB")
        show("whole command: memory against 260,000 rows", many.megabytes / few.megabytes, "times")
