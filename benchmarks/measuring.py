"""Timing calls and commands, and printing a figure beside its target."""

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


class Cost(NamedTuple):
    """A command's wall time, and its peak resident memory."""

    seconds: float
    megabytes: float


def best_times(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each call's best time in seconds. The calls take turns, so that a noisy spell hits them all."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(rounds + 1):  # the first round compiles
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def python(*arguments: str | int | os.PathLike[str]) -> Cost:
    """Run Python in a new process. The memory is that process's own, without its children's."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        child = psutil.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=log)
        while child.poll() is None:
            with suppress(psutil.Error, OSError):
                peak = max(peak, _peak_bytes(child))
            time.sleep(0.01)
        if child.returncode:
            log.seek(0)
            sys.exit(log.read())
    return Cost(time.perf_counter() - start, peak / 2**20)


def _peak_bytes(process: psutil.Process) -> int:
    """Ask Linux for the high-water mark; elsewhere the samples' maximum must do."""
    status = Path(f"/proc/{process.pid}/status")
    mark = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(mark[1]) * 1024 if mark else process.memory_info().rss


def wismc(*arguments: str | int | os.PathLike[str]) -> Cost:
    """Run the command in a new process."""
    return python("-m", "wismc_dist", *arguments)


def show(label: str, value: float, unit: str = "", *, least: float | None = None, most: float | None = None) -> None:
    """Print a figure, and whether it meets its target."""
    met = (least is None or value >= least) and (most is None or value <= most)
    target = " and ".join(
        f"at {word} {end:g}" for word, end in {"least": least, "most": most}.items() if end is not None
    )
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"  {label:<62}{value:>10,.{2 if value < 100 else 0}f} {unit:<9}{verdict}", flush=True)
