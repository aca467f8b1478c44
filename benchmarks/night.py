"""What a night costs, on synthetic stocks of one year, plain and seasonal, and as the batch grows."""

import logging
import shutil
from collections.abc import Callable
from pathlib import Path

import dask
import pandas as pd
from distributed import LocalCluster

from benchmarks import data
from benchmarks.measuring import Cost, show, wismc
from wismc_dist.market.synthetic import BARS_A_DAY
from wismc_dist.model.seasons.fitting import FEWEST_DAYS
from wismc_dist.runtime.cluster import LOCAL_CONFIG

STOCKS, DAYS, FEW, MANY, ROUNDS = 16, 252, 16, 64, 2
ONE_CELL = "--states=9", "--levels=10", "--decay=0.95"
DATES = pd.bdate_range("2024-01-02", periods=DAYS).strftime("%F")  # of a synthetic stock
SEASONAL = 'seasonal = true\nforecast = ["30min", "1d"]'


def main() -> None:
    """Measure whole commands, start-up included, once their code is compiled."""
    _plain()
    _seasonal()
    _growth()


def _plain() -> None:
    """Keep the cheapest of each command's rounds."""
    rounds = []
    for _ in range(ROUNDS):
        with data.scratch() as folder:
            write_bars(folder, STOCKS)
            wismc("calibrate", folder / "bars" / "S00.csv", "--out", folder / "compiled", *ONE_CELL)
            one_cell = wismc("calibrate", folder / "bars", "--out", folder / "one", *ONE_CELL)
            first, second = two_nights(folder, wismc)
        rounds.append({"one cell": one_cell, "first night": first, "second night": second})
    for label in rounds[0]:
        show(f"{label}: a stock", min(costs[label].core_seconds for costs in rounds) / STOCKS, "core-s")


def _seasonal() -> None:
    with data.scratch() as folder:
        write_bars(folder, STOCKS)
        (folder / "job.toml").write_text(f'inputs = ["bars"]\nout = "compiled"\nsymbols = ["S00"]\n{SEASONAL}')
        wismc("refit", folder / "job.toml", f"--as-of={DATES[-1]}")
        for label, cost in zip(("first", "second"), two_nights(folder, wismc, SEASONAL), strict=True):
            show(f"seasonal with forecasts, {label} night: a stock", cost.core_seconds / STOCKS, "core-s")
        forecast = wismc("forecast", folder / "out", "--horizon=30min,1d")
        show("seasonal with forecasts, wismc forecast: a stock", forecast.core_seconds / STOCKS, "core-s")
        for label, place in {"the market store": "market.zarr", "the second run": "*_0002"}.items():
            size = sum(file.stat().st_size for file in (folder / "out").glob(f"{place}/**/*") if file.is_file())
            show(f"seasonal with forecasts, {label}: a stock", size / STOCKS / 1e6, "MB")


def _growth() -> None:
    """Find what each further stock costs the client, which no worker can take over. The fits are made cheap."""
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    keys = f"{SEASONAL}\nstates = 5\nlevels = 3\ndecay = 0.95\nreplications = 2\nfresh = 2"
    costs = {}
    with dask.config.set(LOCAL_CONFIG), LocalCluster(**options, silence_logs=logging.CRITICAL) as cluster:

        def run(*arguments: str | Path) -> Cost:
            return wismc(*arguments, "--scheduler", cluster.scheduler_address)

        for stocks in FEW, MANY:
            with data.scratch() as folder:
                write_bars(folder, stocks, FEWEST_DAYS + 1)
                costs[stocks] = two_nights(folder, run, keys, FEWEST_DAYS + 1)[1].core_seconds
            show(f"the client's core time on the second night of {stocks} stocks", costs[stocks], "core-s")
    show("the same for each further stock", 1000 * (costs[MANY] - costs[FEW]) / (MANY - FEW), "ms")


def write_bars(folder: Path, stocks: int, days: int = DAYS) -> None:
    """Write some synthetic stocks."""
    (folder / "bars").mkdir()
    for number in range(stocks):
        data.write_stock(folder / "bars", f"S{number:02}", days * BARS_A_DAY)


def two_nights(folder: Path, run: Callable[..., Cost], keys: str = "", days: int = DAYS) -> tuple[Cost, Cost]:
    """Refit without the last day, and then with it. Every file changes, so none can be skipped."""
    (job := folder / "job.toml").write_text(f'inputs = ["bars"]\nout = "out"\n{keys}')
    whole = shutil.copytree(folder / "bars", folder / "whole")
    for file in (folder / "bars").iterdir():
        file.write_text("".join(file.read_text().splitlines(keepends=True)[:-BARS_A_DAY]))
    first = run("refit", job, f"--as-of={DATES[days - 2]}")
    shutil.copytree(whole, folder / "bars", dirs_exist_ok=True)
    return first, run("refit", job, f"--as-of={DATES[days - 1]}")
