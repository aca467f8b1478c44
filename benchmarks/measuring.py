"""Timing calls and commands, and printing a figure beside its target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple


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


# A child's peak memory starts at its parent's, so a small go-between starts the command.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(status != 0)
"""


def python(*arguments: str | int | os.PathLike[str]) -> Cost:
    """Run Python in a new process."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return Cost(*map(float, done.stdout.split()))


def wismc(*arguments: str | int | os.PathLike[str]) -> Cost:
    """Run the command in a new process."""
    return python("-m", "wismc_dist", *arguments)


def show(label: str, value: float, unit: str = "", *, least: float | None = None, most: float | None = None) -> None:
    """Print a figure, and whether it meets its target."""
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least:g}" if least is not None else f"at most {most:g}" if most is not None else ""
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"  {label:<62}{value:>10,.{2 if value < 100 else 0}f} {unit:<9}{verdict}", flush=True)
