"""A job of the paper's size: 4 synthetic stocks, 2 series, 260,000 bars, 100 cells and 32 replications."""

import os
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from benchmarks import data
from benchmarks.measuring import show, wismc
from wismc_dist.calibration.inputs import gather_sources
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.task_order import grid_flow
from wismc_dist.jobs.job import Job
from wismc_dist.model.compiled import lanes
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import run_flows
from wismc_dist.runtime.progress import Progress

GRID = {"states": "5,7,9,11,13", "levels": "10,20", "decay": "0.90:0.99:0.01"}
ROUNDS = 2


class GridCost(NamedTuple):
    """Wall time, and the time of all cores in the whole process and in the simulation kernel."""

    wall: float
    core: float
    kernel: float


def time_grid(files: list[Path], **options: Any) -> GridCost:
    """Time the graph from stored bars to each series' chosen cell, on a cluster that is already up."""
    in_kernel, kernel = [], lanes.simulate

    def timed(*arguments: Any) -> None:
        start = time.thread_time()
        kernel(*arguments)
        in_kernel.append(time.thread_time() - start)

    with data.scratch() as folder:
        job = Job(inputs=[*map(str, files)], out=str(folder), **options)
        sources, _ = gather_sources(job, (), lambda *_: None)
        plans = [SymbolPlan(source, job.settings_for(source.symbol), job.folder / "run") for source in sources]
        with connect(job) as client, mock.patch.object(lanes, "simulate", timed):
            wall, core, progress = time.perf_counter(), time.process_time(), Progress()
            list(run_flows(client, (grid_flow(plan, progress) for plan in plans), progress))
            return GridCost(time.perf_counter() - wall, time.process_time() - core, sum(in_kernel))


def main() -> None:
    """Time the grid on one core and on two, and the whole command, in turns."""
    flags = [f"--{key}={value}" for key, value in GRID.items()]
    with data.scratch() as folder:
        files = [data.write_stock(folder, symbol, data.PAPER_BARS) for symbol in "ABCD"]
        time_grid(files[:1], states=5, decay=0.9)
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "cache")):
            cold = wismc("calibrate", *files, "--out", folder / "cold", "--workers=2", *flags)
            rounds = [
                (
                    time_grid(files, workers=1, **GRID),
                    time_grid(files, workers=2, **GRID),
                    wismc("calibrate", *files, "--out", folder / str(turn), "--workers=2", *flags),
                )
                for turn in range(ROUNDS)
            ]
    one, two, whole = map(min, zip(*rounds, strict=True))
    show("the grid on two cores", two.wall, "s")
    show("share of its core time in the kernel", 100 * two.kernel / two.core, "%")
    show("speed of two cores against one", one.wall / two.wall, "times")
    show("the whole command against the grid", whole.seconds / two.wall, "times")
    show("the same on first use, which compiles", cold.seconds / two.wall, "times")
