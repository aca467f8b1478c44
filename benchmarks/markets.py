"""Whole simulated markets against each real panel: how the stocks move together, their bars, and simple rules."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wismc_dist
from benchmarks import data, market_baselines
from benchmarks import market_figures as figures
from benchmarks.market_figures import Days
from benchmarks.measuring import show, wismc
from wismc_dist.fitted.loading import load_model
from wismc_dist.model.together.plan import Layout
from wismc_dist.runs.results import Results
from wismc_dist.runtime.graph import run_here
from wismc_dist.simulation.market import market_flow
from wismc_dist.simulation.path_request import PathRequest
from wismc_dist.simulation.together import plan_of
from wismc_dist.storage.location import Location

PATHS = 10
WAYS = {
    "alone, ohlc": {"ohlc": True},
    "together": {"together": True},
    "together, ohlc": {"together": True, "ohlc": True},
}
LARGE_TICKS = 1 / 3  # of a stock's returns are 0
RULES = "fade 1", "fade 5", "follow 30", "fade night"


def calibrated(panel: str, folder: Path) -> wismc_dist.Run:
    """Calibrate all the days of a panel."""
    return wismc_dist.calibrate(
        data.panel_files(panel), folder, seasonal=True, calendar=data.PANELS[panel], progress=False
    )


def real_days(panel: str) -> tuple[pd.DatetimeIndex, list[Days]]:
    """Read a panel's whole days, in the order of its symbols."""
    files = sorted(data.panel_files(panel), key=lambda file: file.stem)
    return figures.whole_days(
        [pd.read_parquet(file).set_index("datetime").rename(columns={"close": "price"}) for file in files]
    )


def simulated_markets(run: wismc_dist.Run, days: int, **options: Any) -> list[list[Days]]:
    """Simulate the stocks with no drift. Return each path's whole days, stock by stock."""
    asked = {"days": days, "paths": PATHS, "drift": False, **options}
    with data.scratch() as folder:
        if options.get("together"):
            wismc("simulate", run.path, *_flags(asked), "--out", folder / "days.parquet")
            tables = (pd.read_parquet(folder / "days.parquet", filters=[("symbol", "=", own)]) for own in run.symbols)
        else:
            tables = (run.simulate(symbol, **asked) for symbol in run.symbols)
        stocks = [_by_time(table) for table in tables]
    return [figures.whole_days([own[own["path"] == path] for own in stocks])[1] for path in range(PATHS)]


def _flags(asked: dict[str, Any]) -> Iterator[str]:
    for name, value in asked.items():
        yield f"--{name}" if value is True else f"--no-{name}" if value is False else f"--{name}={value}"


def _by_time(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(["path", "price", "volume", "high", "low"]).set_index(table["time"].dt.tz_localize(None))


def baseline_ties(run: wismc_dist.Run, real: list[Days]) -> dict[str, pd.Series]:
    """Measure how the stocks move together in the baselines' paths."""
    models = [load_model(store) for store in Results.open(Location.of(run.path)).symbols()]
    random = np.random.default_rng(0)
    sides = {
        "t copula": market_baselines.t_copula_markets(models, real, PATHS, random),
        "bootstrap": (market_baselines.bootstrapped(real, random) for _ in range(10 * PATHS)),
    }
    return {side: pd.DataFrame(map(figures.ties, markets)).mean() for side, markets in sides.items()}


def stock_rows(run: wismc_dist.Run, real: list[Days], markets: list[list[Days]]) -> Iterator[dict[str, Any]]:
    """Set each stock's bars beside the market's as ratios, and its rules' profits in the market's standard errors."""
    for symbol, market, paths in zip(run.symbols, real, zip(*markets, strict=True), strict=True):
        model = Days(*map(np.concatenate, zip(*(path[:-1] for path in paths), strict=True)), market.after_break)
        row = {"symbol": symbol, "zeros": np.mean(market.returns == 0)}
        for name, figure in (
            ("range", figures.mean_range),
            ("bracket", figures.bracket_time),
            ("day", figures.day_width),
        ):
            row[name] = figure(model) / figure(market)
        for (rule, earned), simulated in zip(
            figures.profits(market).items(), figures.profits(model).values(), strict=True
        ):
            row[rule] = (simulated.mean() - earned.mean()) / (earned.std(ddof=1) / np.sqrt(len(earned)))
        yield row


def donor_likeness(run: wismc_dist.Run, panel: str) -> pd.DataFrame:
    """Correlate each stock's simulated days with their donors, and real days with other real days."""
    dates, real = real_days(panel)
    request = PathRequest(days=len(dates), together=True, drift=False)
    market, *_ = run_here(market_flow([*Results.open(Location.of(run.path)).symbols()], request))
    table = run.simulate(days=len(dates), together=True, drift=False)
    table = table.set_index(table["time"].dt.tz_localize(None))
    simulated_dates, stocks = figures.whole_days([own for _, own in table.groupby("symbol")])
    no_bars = Layout(*np.zeros((3, 0), int))
    (donors,) = plan_of(market, request, no_bars, range(1), range(len(dates))).donors
    of_dates = pd.Series(np.array(market.dates, "M8[D]")[donors], table.index.normalize().unique())
    rows = dates.get_indexer(of_dates[simulated_dates])
    pairs = [
        (own.returns[rows >= 0], source.returns[rows[rows >= 0]]) for own, source in zip(stocks, real, strict=True)
    ]
    return pd.DataFrame(
        {
            "returns": [figures.likeness(days, donors) for days, donors in pairs],
            "sizes": [figures.likeness(np.abs(days), np.abs(donors)) for days, donors in pairs],
            "sizes of two real days": [figures.likeness(*np.abs([own.returns[7:], own.returns[:-7]])) for own in real],
        }
    )


def measure(panel: str, run: wismc_dist.Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a panel's ties by side, and its stocks' rows by the way in which they were simulated."""
    dates, real = real_days(panel)
    rows, ties = {}, {"market": pd.Series(figures.ties(real))}
    for way, options in WAYS.items():
        markets = simulated_markets(run, len(dates), **options)
        rows[way] = pd.DataFrame(stock_rows(run, real, markets)).set_index("symbol")
        if options.get("together"):
            ties[way] = pd.DataFrame(map(figures.ties, markets)).mean()
    return pd.DataFrame(ties | baseline_ties(run, real)).T, pd.concat(rows)


def gaps(ties: pd.DataFrame) -> pd.DataFrame:
    """Return each side's median gap from the market, given the ties by panel and side."""
    return ties.sub(ties.xs("market", level=1), level=0).abs().groupby(level=1, sort=False).median().drop("market")


def counts(stocks: pd.DataFrame) -> pd.Series:
    """Count the stocks whose bars are within 12% of the market's, and whose rules are within two standard errors."""
    bars, rules = (stocks[["range", "bracket"]] - 1).abs() <= 0.12, stocks[list(RULES)].abs() <= 2
    return pd.concat([bars.assign(both=bars.all(axis=1)), rules.assign(rules=rules.all(axis=1))], axis=1).sum()


def tables(runs: dict[str, wismc_dist.Run]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return what `measure` finds, by panel."""
    ties, stocks = zip(*(measure(panel, run) for panel, run in runs.items()), strict=True)
    return pd.concat(ties, keys=list(runs)), pd.concat(stocks, keys=list(runs))


def report(runs: dict[str, wismc_dist.Run]) -> None:
    """Print the tables of simulated markets in ``docs/accuracy.md``."""
    ties, stocks = tables(runs)
    print(ties.round(2).to_string(), "\nMedian gaps:", gaps(ties).round(3).to_string(), sep="\n")
    print(stocks.round(2).to_string())
    by_way = stocks.groupby(level=1)
    print("Stocks that are near the market:", by_way.apply(counts).to_string(), sep="\n")
    large = stocks[stocks["zeros"] > LARGE_TICKS]
    print(
        f"Of the {len(large) // len(WAYS)} with large ticks:",
        large.groupby(level=1).apply(counts).to_string(),
        sep="\n",
    )
    print("Medians:", by_way.median().round(2).to_string(), sep="\n")
    likeness = pd.concat([donor_likeness(run, panel) for panel, run in runs.items()])
    for name, values in likeness.items():
        show(f"a day's correlation with its donor, {name}: the least", values.min())
        show("the most", values.max())


def main() -> None:
    """Calibrate each panel, and report."""
    if not data.panel_files("us19"):
        print("  skipped: it needs real data")
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    with data.scratch() as folder:
        report({panel: calibrated(panel, folder / panel) for panel in data.PANELS})
