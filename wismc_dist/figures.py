"""The report's figures, each a function of a run that returns a matplotlib figure."""

from wismc_dist.api.figures import (
    autocorrelation,
    distribution,
    first_passage,
    heat_map,
    history,
    sojourns,
    transitions,
    waiting_times,
)

__all__ = [
    "autocorrelation",
    "distribution",
    "first_passage",
    "heat_map",
    "history",
    "sojourns",
    "transitions",
    "waiting_times",
]
