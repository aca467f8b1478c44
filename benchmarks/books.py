"""The risk of books of real stocks, against the book's own GARCH, a DCC and filtered historical simulation."""

import warnings
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import wismc_dist
from benchmarks import data
from benchmarks.panels import CRASH, WINDOW
from wismc_dist.evaluation.losses import pinball

RIVALS = {"GARCH": "garch_", "DCC": "dcc_", "FHS": "fhs_"}
KINDS = "long", "long-short", "pair"
RANDOM_BOOKS, PAIRS = 4, 3
LEVELS = {"30": (0.95, 0.99), "close": (0.95, 0.975, 0.99)}


def books_of(panel: str, fitted_days: int) -> pd.DataFrame:
    """Draw books in units of each stock's deviation over the first days: long, summing to zero, and closest pairs."""
    prices = {file.stem: pd.read_parquet(file).set_index("datetime")["close"] for file in data.panel_files(panel)}
    logs = np.log(pd.DataFrame(prices).sort_index().ffill())
    logs = logs[logs.index.normalize().factorize()[0] < fitted_days]
    returns = logs.groupby(logs.index.date).diff(30).dropna()
    random, count = np.random.default_rng(0), len(prices)
    books = {"long 0": np.ones(count)}
    for number in range(1, RANDOM_BOOKS + 1):
        books[f"long {number}"] = random.exponential(size=count)
        books[f"long-short {number}"] = (drawn := random.standard_normal(count)) - drawn.mean()
    correlation = returns.corr().to_numpy()
    closest = sorted(combinations(range(count), 2), key=lambda pair: -correlation[pair])[:PAIRS]
    books |= {f"pair {at}": np.eye(count)[a] - np.eye(count)[b] for at, (a, b) in enumerate(closest)}
    return 1000 * pd.DataFrame(books, list(prices)).T / returns.std()


def walked(panel: str, horizon: str, folder: Path) -> pd.DataFrame:
    """Backtest a panel's books: over 30 bars after one fit, and at closes with a refit every 20 days."""
    files = data.panel_files(panel)
    days = pd.read_parquet(files[0], columns=["datetime"])["datetime"].dt.normalize().nunique()
    once = {"window": int(days * data.FITTED_SHARES[panel]), "refit_every": days}
    options = {"window": WINDOW} if horizon == "close" else once
    done = wismc_dist.backtest(
        files,
        folder,
        positions=books_of(panel, options["window"]),
        calendar=data.PANELS[panel],
        horizon=horizon,
        confidence=LEVELS[horizon],
        overwrite=True,
        **options,
    )
    table = done.forecasts.query("regular").dropna(subset="profit")
    return table.assign(in_crash=table["time"].dt.strftime("%Y-%m").isin(CRASH)).drop(columns="time")


def loss(table: pd.DataFrame, prefix: str) -> float:
    """Return one model's mean pinball loss, over all levels and both tails."""
    levels = [name.removeprefix("var_") for name in table if name.startswith("var_")]
    tails = (table["profit"], prefix), (-table["profit"], prefix + "upper_")
    each = [pinball(own, -table[f"{tail}var_{at}"], 1 - float(at) / 100) for at in levels for own, tail in tails]
    return float(np.mean(each))


def judged(table: pd.DataFrame) -> dict[str, float]:
    """Pool the exceptions over some books, and average their ratios of pinball loss: by kind, and then by panel."""
    rivals = {name: prefix for name, prefix in RIVALS.items() if f"{prefix}var_99" in table}
    ratios = pd.DataFrame(
        {"panel": panel, "kind": kind} | {name: loss(own, "") / loss(own, prefix) for name, prefix in rivals.items()}
        for (panel, kind, _), own in table.groupby(["panel", "kind", "book"])
    )
    return {
        "outcomes": len(table),
        "99% loss": 100 * (-table["profit"] > table["var_99"]).mean(),
        "99% gain": 100 * (table["profit"] > table["upper_var_99"]).mean(),
        **ratios.groupby(["panel", "kind"]).mean().mean(),
    }


def book_table(panels: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return a row for each panel and kind of book, for each kind, for all, and for February and March 2020."""
    everything = pd.concat(own.assign(panel=panel) for panel, own in panels.items())
    everything["kind"] = everything["book"].str.split().str[0]
    groups = {f"{panel}, {kind}": own for (panel, kind), own in everything.groupby(["panel", "kind"], sort=False)}
    groups |= {kind: everything[everything["kind"] == kind] for kind in KINDS} | {"all": everything}
    if len(crash := everything.query("in_crash and kind == 'long'")):
        groups["long, the crash"] = crash
    return pd.DataFrame({name: judged(own) for name, own in groups.items()}).T


def main() -> None:
    """Print the tables of ``docs/accuracy.md``, if there is real data."""
    if not data.REAL.is_dir():
        return
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    with data.scratch() as folder:
        for horizon in LEVELS:
            panels = {panel: walked(panel, horizon, folder / horizon / panel) for panel in data.PANELS}
            print(horizon, book_table(panels).round(3).to_string(), sep="\n", flush=True)
