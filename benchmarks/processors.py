"""The kernel, compiled for this processor and, if it has AVX-512, for AVX2 as well."""

import re

from llvmlite.binding import get_host_cpu_features

from benchmarks import data
from benchmarks.measuring import python, show

ROUNDS = 2
HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def main() -> None:
    """Run the kernel benchmark for each instruction set, in turns, and keep the best times."""
    features = get_host_cpu_features()
    if features.get("avx512f"):
        builds = {"AVX-512": {}, "AVX2": HASWELL}
    else:
        builds = {"AVX2" if features.get("avx2") else "this processor": {}}
    rounds = [{name: _costs(env) for name, env in builds.items()} for _ in range(ROUNDS)]
    for name, cells in rounds[0].items():
        for cell in cells:
            show(f"{name}, {cell}", min(costs[name][cell] for costs in rounds), "ns a bar")


def _costs(env: dict[str, str]) -> dict[str, float]:
    printed = python("-m", "benchmarks", "kernel", env=env | {"WISMC_TEST_DATA": str(data.REAL.parent)})
    return {cell: float(cost) for cell, cost in re.findall(r"kernel, (.+ levels) +([\d.]+) ns", printed.output)}
