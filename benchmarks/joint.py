"""Joint simulation of continuous returns and volumes, per bar, on one core."""

from functools import partial

import numpy as np

from benchmarks import data, peers
from benchmarks.measuring import best_times, show
from wismc_dist.model.joint.fitting import fit_process


def main() -> None:
    """Time the Gaussian copula's paths in turns with arch's GARCH."""
    models = {name: data.fitted(values, 9, 10) for name, values in data.series("GS").items()}
    process = fit_process(models, coupling="bar", family="gaussian", volume_range=(-5.0, 5.0), key=(0,)).process
    bars, random = data.PAPER_BARS, np.random.default_rng(0)
    calls = {
        "joint model": partial(process.simulate, process.long_run(random), bars, random),
        "arch": partial(peers.garch, bars),
    }
    times = best_times(calls, rounds=10)
    for label, seconds in times.items():
        show(label, 1e9 * seconds / bars, "ns a bar")
    show("speed against arch's GARCH simulation", times["arch"] / times["joint model"], "times")
