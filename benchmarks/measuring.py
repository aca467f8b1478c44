"""Timing calls and commands, and printing a figure."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[1]


class Cost(NamedTuple):
    """A command's wall time, its peak resident memory, its time on all cores, and what it printed."""

    seconds: float
    megabytes: float
    core_seconds: float
    output: str
    largest_child: float = 0.0  # the peak of any process that it started, in megabytes


def best_times(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each call's best time in seconds. The calls take turns, so that a noisy spell hits them all."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds + 1):  # the first round compiles
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def python(*arguments: str | int | os.PathLike[str], env: Mapping[str, str] = {}, children: bool = False) -> Cost:
    """Run Python in a new process. The memory of that process's ``children`` is watched only on request."""
    start, peak, of_children, used = time.perf_counter(), 0, 0, _children_seconds()
    with tempfile.TemporaryFile("w+") as log:
        child = psutil.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=log,
            stderr=log,
            cwd=ROOT,
            env={**os.environ, **env, "PYTHONPATH": str(ROOT)},
        )
        while child.poll() is None:
            with suppress(psutil.Error, OSError):
                peak = max(peak, _peak_bytes(child))
                if children:
                    of_children = max([of_children, *map(_peak_bytes, child.children(recursive=True))])
            time.sleep(0.2 if children else 0.01)
        log.seek(0)
        cost = Cost(
            time.perf_counter() - start, peak / 2**20, _children_seconds() - used, log.read(), of_children / 2**20
        )
    if child.returncode:
        sys.exit(cost.output)
    return cost


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _peak_bytes(process: psutil.Process) -> int:
    """Ask Linux for the high-water mark; elsewhere the samples' maximum must do."""
    status = Path(f"/proc/{process.pid}/status")
    mark = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(mark[1]) * 1024 if mark else process.memory_info().rss


def wismc(*arguments: str | int | os.PathLike[str]) -> Cost:
    """Run the command in a new process."""
    return python("-m", "wismc_dist", *arguments)


def show(label: str, value: float, unit: str = "") -> None:
    """Print a figure."""
    print(f"  {label:<62}{value:>10,.{2 if value < 100 else 0}f} {unit}".rstrip(), flush=True)
