"""What all stocks share on some simulated days: the donors, and how each is shuffled."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.together.shuffle import draw_numbers, shuffled


class Layout(NamedTuple):
    """Where some bars lie on the market's grid, whose *columns* are the bars of a usual day."""

    day: Ints  # rising
    column: Ints
    after_break: Flags


class Plan(NamedTuple):
    """For each simulated bar, the bar of a donor day that drives it."""

    layout: Layout  # whose days count from 0
    donors: Ints  # [path, day]
    cells: Ints  # [path, bar]: donor * width + column
    signs: Ints  # [path, bar]: -1 where the donor is mirrored

    @classmethod
    def draw(cls, layout: Layout, width: int, donors: Ints, randoms: Sequence[np.random.Generator]) -> Self:
        """Shuffle each path's donors, on its own random numbers. A break stays in its place."""
        breaks = np.flatnonzero(layout.after_break)
        numbers = np.array([draw_numbers(donors.shape[1], random) for random in randoms])
        places = layout.day * width + layout.column
        columns, signs = (values.reshape(len(donors), -1).take(places, axis=1) for values in shuffled(numbers, width))
        columns[:, breaks] = layout.column[breaks]
        return cls(layout, donors, cells=(donors * width).take(layout.day, axis=1) + columns, signs=signs)
