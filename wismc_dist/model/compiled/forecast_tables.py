"""What the forecasting kernels read and write. These need no Numba, so any module may import them."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import SPANS


class Stepper(NamedTuple):
    """The rules of the chain of returns, in single precision."""

    cuts: Floats  # [node, state]: cumulative chances, padded as rows of edges
    first: Ints  # [row]: the node of age 1
    longest: Ints  # [row]: the age whose node serves all later ones
    squares: Floats  # [state]
    decay: float
    level_edges: Floats
    levels: int
    kappa: float
    values: Floats  # the pools of `Pools`
    start: Ints
    size: Ints


class Spots(NamedTuple):
    """Where the chain of returns stands: after each of some bars, or on each of some paths."""

    state: Ints
    row: Ints
    age: Ints
    volatility: Floats  # the index
    deviation: Floats  # the reverting index

    @classmethod
    def empty(cls, count: int) -> "Spots":
        """Make room."""
        state, row, age = np.zeros((3, count), np.int32)
        return cls(state, row, age, *np.zeros((2, count), np.float32))

    def take(self, some: Ints | slice) -> "Spots":
        """Keep some."""
        return Spots(**{name: values[some] for name, values in self._asdict().items()})


class Starts(NamedTuple):
    """Where forecasts start. The first axis of each field is the forecast."""

    spots: Spots
    today: Floats  # [forecast, total, weight or bars]: the accounts of the day's size
    past: Floats  # [day back]: the sizes of the days before
    day: Ints
    ahead: Ints  # the place of the next bar among the `Coming` ones
    seed: Ints


class Coming(NamedTuple):
    """The bars that are scheduled to have a return, and the rule of each day's scale."""

    day: Ints
    profile: Floats
    weights: Floats  # [day back]: of the daily regression
    fewest_bars: int
    gain: float  # takes the chain's mean daily surprise out


class Scratch(NamedTuple):
    """The paths of the forecast that is under way. The first axis of each field is the path."""

    spots: Spots
    scale: Floats
    total: Floats
    past: Floats

    @classmethod
    def empty(cls, paths: int) -> "Scratch":
        """Make room."""
        scale, total = np.empty((2, paths), np.float32)
        return cls(Spots.empty(paths), scale, total, np.empty((paths, SPANS[-1])))
