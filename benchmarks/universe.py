"""Books of many synthetic stocks: the cost and the memory of 500 beside 50, and one more minute in memory."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import wismc_dist
from benchmarks import data
from benchmarks.measuring import Cost, python, show
from wismc_dist.market.synthetic import BARS_A_DAY

DAYS, FEW, MANY, IN_MEMORY, MINUTES = 100, 50, 500, 100, 8
ONE_CELL = (
    "--seasonal",
    "--series=returns",
    "--states=9",
    "--decay=0.96",
    "--levels=10",
    "--replications=2",
    "--fresh=2",
)


def costs(stocks: int, folder: Path) -> dict[str, Cost]:
    """Calibrate so many stocks, and measure a book of them all."""
    (folder / "bars").mkdir(parents=True)
    market = wismc_dist.synthetic_market(stocks, DAYS)
    for symbol, bars in market.groupby("symbol"):
        bars.drop(columns="symbol").to_parquet(folder / "bars" / f"{symbol}.parquet", index=False)
    book = {"symbol": market["symbol"].unique(), "value": np.random.default_rng(0).normal(1e5, 2e5, stocks).round()}
    pd.DataFrame(book).to_csv(folder / "book.csv", index=False)
    del market
    commands = {
        "calibrate": (folder / "bars", *ONE_CELL, "--out", folder / "run"),
        "risk": (folder / "run", "--positions", folder / "book.csv", "--horizon=close", "--out", folder / "risk"),
    }
    return {
        name: python("-m", "wismc_dist", name, *flags, "--workers=2", "--processes", children=True)
        for name, flags in commands.items()
    }


def on_dask(folder: Path) -> None:
    """Compare many stocks with few."""
    few, many = (costs(stocks, folder / str(stocks)) for stocks in (FEW, MANY))
    for name in few:
        for stocks, cost in (FEW, few[name]), (MANY, many[name]):
            show(f"{name}, {stocks} stocks", cost.seconds, "s")
            show("  the client's peak", cost.megabytes, "MB")
            show("  the largest worker's", cost.largest_child, "MB")
        show(f"{name}: {MANY} stocks over {FEW}", many[name].seconds / few[name].seconds, "times")


def in_memory() -> None:
    """Follow some minutes with a universe, and with each stock's own fit, in turns."""
    market = wismc_dist.synthetic_market(IN_MEMORY, DAYS + 1)
    times = market["time"].unique()[DAYS * BARS_A_DAY :]
    universe = wismc_dist.fit_universe(market[market["time"] < times[0]], series="returns")
    fits, book = {symbol: universe[symbol] for symbol in universe}, dict.fromkeys(universe, 1e5)
    minutes = [market[market["time"] == own] for own in times[: 2 * MINUTES]]
    for horizon, some in (30, minutes[:MINUTES]), ("close", minutes[MINUTES:]):
        together, singly = [], []
        for minute in some:
            by_symbol, start = dict(list(minute.groupby("symbol"))), time.perf_counter()
            universe = universe.update(by_symbol)
            universe.risk(book, horizon=horizon)
            together.append((middle := time.perf_counter()) - start)
            for symbol, bar in by_symbol.items():
                fits[symbol] = fits[symbol].update(bar)
                fits[symbol].forecast(horizon=horizon)
            singly.append(time.perf_counter() - middle)
        show(f"one more minute of {IN_MEMORY} stocks, and their risk over {horizon}", np.median(together[1:]), "s")
        show("  over that of single updates with forecasts", np.median(np.divide(together, singly)[1:]), "times")


def main() -> None:
    """Print the figures of ``docs/speed.md``."""
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    with data.scratch() as folder:
        on_dask(folder)
    in_memory()
