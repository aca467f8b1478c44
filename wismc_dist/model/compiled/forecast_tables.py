"""What the forecasting kernels read and write. These need no Numba, so any module may import them."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints


class ReturnTables(NamedTuple):
    """The rules of the chain of returns, in single precision. `ChainTables` holds them for the path simulator."""

    cumulative: Floats  # [node, state]: the chances of the next state, summed and padded as rows of edges
    first: Ints  # [row]: the node of age 1
    longest: Ints  # [row]: the age whose node serves all later ones
    squares: Floats  # [state]: the squares of the states' values, padded to whole registers
    decay: float
    level_edges: Floats
    levels: int
    kappa: float  # the decay of the reverting index
    pool_values: Floats  # as in `Pools`
    pool_start: Ints
    pool_size: Ints


class ReturnState(NamedTuple):
    """Where the chain of returns stands, after each of some bars or on each of some paths. See `ChainState`."""

    state: Ints
    row: Ints
    age: Ints
    variance_index: Floats  # a running mean of the states' squared values
    deviation: Floats  # the reverting index

    def take(self, some: Ints | slice) -> "ReturnState":
        """Keep some of the bars or paths, or repeat them."""
        return ReturnState(**{name: values[some] for name, values in self._asdict().items()})


class FutureSchedule(NamedTuple):
    """The coming bars that have a return, and the rule that sets each coming day's scale."""

    day: Ints
    profile: Floats  # the mean size of a return at the bar's time of day
    persistence: Floats  # [span]: the weights of the daily regression
    fewest_bars: int  # a day with fewer tells that regression nothing
    gain: float  # multiplies a simulated day's size, to take out the chain's mean daily surprise


class OriginProgress(NamedTuple):
    """How far the paths from each origin have come. The first axis of each field is the origin."""

    next_bar: Ints  # in the `FutureSchedule`
    day: Ints
    day_weight: Floats  # the sum of the profile over the day so far
    day_bars: Floats


class ForecastPaths(NamedTuple):
    """Paths under way. The first axis of each field is the path, and the paths of one origin lie side by side."""

    chain: ReturnState
    scale: Floats  # of the day
    day_total: Floats  # the day's sizes so far, over its scale
    past: Floats  # [day back]: the log sizes of the days before
    sums: Floats  # of the returns since the origin
    squares: Floats  # of their squares

    @classmethod
    def starting(cls, chain: ReturnState, scale: Floats, day_total: Floats, past: Floats) -> "ForecastPaths":
        """Start paths that have no return yet."""
        return cls(
            chain=chain,
            scale=scale.astype(np.float32),
            day_total=day_total.astype(np.float32),
            past=past,
            sums=np.zeros(len(scale), np.float32),
            squares=np.zeros(len(scale), np.float32),
        )
