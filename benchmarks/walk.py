"""Twenty nights of four real stocks: how often the walk's choice is among the ties of the full grid."""

import csv
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import data
from benchmarks.measuring import show, wismc
from wismc_dist.market.sessions.hours import trading_days

SYMBOLS, NIGHTS = ("GS", "HAL", "HK.00700", "YNDX"), 20
LAST_SUNDAY = pd.Timestamp("2020-12-06")
JOBS = {"walk": "", "grid": 'search = "grid"'}
Grid = dict[tuple[str, ...], str]  # the status of each symbol, series, states, decay and levels


def main() -> None:
    """Refit each night with both searches. The first night has nothing to walk from, and is not counted."""
    if missing := [symbol for symbol in SYMBOLS if not data.file_of(symbol).exists()]:
        print(f"  skipped: {', '.join(missing)} not found in {data.REAL}")
        return
    stocks, tied, cells = {symbol: _with_days_left(symbol) for symbol in SYMBOLS}, Counter[str](), Counter[str]()
    with data.scratch() as folder:
        (folder / "bars").mkdir()
        for left in range(NIGHTS, -1, -1):
            for symbol, stock in stocks.items():
                stock[stock.index >= left].to_csv(folder / "bars" / f"{symbol}.csv", index=False)
            walked, full = (_night(folder, name) for name in JOBS)
            if left < NIGHTS:
                tied.update(cell[0] for cell, status in walked.items() if status == "best" and full[cell] != "beaten")
                cells.update(walk=len(walked), grid=len(full))
    for symbol in SYMBOLS:
        show(f"{symbol}: choices among the ties, of {2 * NIGHTS}", tied[symbol])
    show("share of all choices among the ties", tied.total() / (2 * NIGHTS * len(SYMBOLS)))
    show("share of the grid's cells that were tried", cells["walk"] / cells["grid"])


def _with_days_left(symbol: str) -> pd.DataFrame:
    """Return a stock's last 300 days, labelled with the number of days that follow.

    They are moved by whole weeks so that all stocks end together, since a refit fails one that lags by a week.
    """
    bars = data.real_bars(symbol)
    day = np.unique(trading_days(bars)[0], return_inverse=True)[1]
    time = pd.to_datetime(bars.clock)
    time += pd.Timedelta(weeks=(LAST_SUNDAY - time[-1]).days // 7)
    stock = pd.DataFrame({"time": time, "close": bars.price, "volume": bars.volume})
    return stock.set_index(day[-1] - day)[day[-1] - day < 300]


def _night(folder: Path, name: str) -> Grid:
    (job := folder / f"{name}.toml").write_text(f'inputs = ["bars"]\nout = "{name}"\n{JOBS[name]}')
    wismc("refit", job)
    run = json.loads((folder / name / "latest.json").read_text())["run"]
    with (folder / name / run / "grid.csv").open() as file:
        return {tuple(row.values())[:5]: row["status"] for row in csv.DictReader(file)}
