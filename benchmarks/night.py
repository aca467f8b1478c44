"""What a night costs, on synthetic stocks of one year, plain and seasonal, and as the batch grows."""

import logging
import shutil
from collections.abc import Callable
from pathlib import Path

import dask
import pandas as pd
import psutil
from distributed import Client, LocalCluster

from benchmarks import data
from benchmarks.measuring import Cost, show, wismc
from wismc_dist.market.synthetic import BARS_A_DAY
from wismc_dist.runtime.cluster import LOCAL_CONFIG

STOCKS, DAYS, FEW, MANY, ROUNDS = 16, 252, 16, 160, 2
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
        for label, place in {"the market store": "market.zarr", "the second run": "*_0002"}.items():
            size = sum(file.stat().st_size for file in (folder / "out").glob(f"{place}/**/*") if file.is_file())
            show(f"seasonal with forecasts, {label}: a stock", size / STOCKS / 1e6, "MB")


def _growth() -> None:
    """Run on a cluster outside the client, so that each side's core time is its own."""
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    seconds, others = {}, {}
    with (
        dask.config.set(LOCAL_CONFIG),
        LocalCluster(**options, silence_logs=logging.CRITICAL) as cluster,
        Client(cluster) as client,
    ):
        workers = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]

        def run(*arguments: str | Path) -> Cost:
            before = _core_seconds(workers), _core_seconds([psutil.Process()])
            cost = wismc(*arguments, "--scheduler", cluster.scheduler_address)
            others.update(
                workers=_core_seconds(workers) - before[0], scheduler=_core_seconds([psutil.Process()]) - before[1]
            )
            return cost

        for stocks in FEW, MANY:
            with data.scratch() as folder:
                write_bars(folder, stocks)
                night = two_nights(folder, run)[1]
            seconds[stocks], total = night.seconds, night.core_seconds + others["workers"]
            show(f"second night of {stocks} stocks", night.seconds, "s")
            show("  its core time in the client and the workers", total, "core-s")
            share = 100 * night.core_seconds / total
            show("  the client's share, start-up included", share, "%")
            show("  the client's core time", night.core_seconds, "core-s")
            show("  the scheduler's core time, at most", others["scheduler"], "core-s")
    show(f"time, {MANY} stocks against {FEW}", seconds[MANY] / seconds[FEW], "times")


def _core_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def write_bars(folder: Path, stocks: int) -> None:
    """Write a year of some synthetic stocks."""
    (folder / "bars").mkdir()
    for number in range(stocks):
        data.write_stock(folder / "bars", f"S{number:02}", DAYS * BARS_A_DAY)


def two_nights(folder: Path, run: Callable[..., Cost], keys: str = "") -> tuple[Cost, Cost]:
    """Refit without the last day, and then with it. Every file changes, so none can be skipped."""
    (job := folder / "job.toml").write_text(f'inputs = ["bars"]\nout = "out"\n{keys}')
    whole = shutil.copytree(folder / "bars", folder / "whole")
    for file in (folder / "bars").iterdir():
        file.write_text("".join(file.read_text().splitlines(keepends=True)[:-BARS_A_DAY]))
    first = run("refit", job, f"--as-of={DATES[-2]}")
    shutil.copytree(whole, folder / "bars", dirs_exist_ok=True)
    return first, run("refit", job, f"--as-of={DATES[-1]}")
