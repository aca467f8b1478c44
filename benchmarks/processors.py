"""The kernel beside that of release 0.1.0, compiled for this processor and, if it has AVX-512, for AVX2 as well."""

import re
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

from benchmarks import data
from benchmarks.measuring import HERE, first_release, python, show

ROUNDS = 2
HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def main() -> None:
    """Run each release's own kernel benchmark, in turns, and compare their best times."""
    features = get_host_cpu_features()
    if features.get("avx512f"):
        targets = [("AVX-512", {}, 1.0), ("AVX2", HASWELL, 1.4)]
    else:
        targets = [("AVX2", {}, 1.4) if features.get("avx2") else ("this processor", {}, 1.0)]
    with first_release() as release:
        for name, env, least in targets:
            old, new = zip(*((_costs(release, env), _costs(HERE, env)) for _ in range(ROUNDS)), strict=True)
            for cell in new[0]:
                before, now = (min(costs[cell] for costs in rounds) for rounds in (old, new))
                show(f"{name}, {cell}: in release 0.1.0", before, "ns a bar")
                show(f"{name}, {cell}", now, "ns a bar")
                show(f"{name}, {cell}: speed against the release", before / now, "times", least=least)


def _costs(code: Path, env: dict[str, str]) -> dict[str, float]:
    printed = python("-m", "benchmarks", "kernel", code=code, env=env | {"WISMC_TEST_DATA": str(data.REAL.parent)})
    return {cell: float(cost) for cell, cost in re.findall(r"kernel, (.+ levels) +([\d.]+) ns", printed.output)}
