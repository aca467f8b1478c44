"""Which real day is the *donor* of each simulated day.

A path makes a *tour* of the real days, on which each serves once, and then another. Tomorrow's donor is mostly the real
day after today's. About one time in ten it is a day that opened on a like market instead.

Independent jumps would give some paths three crashes and others none. Their daily volatility then has less memory than
the market's, and is less alike from stock to stock.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import SPANS

_PAIRED = 0.08  # the share of days that swap their way in with a like day. Some swaps are undone.
_ALIKE, _FEWEST_ALIKE = 0.05, 5  # the nearest days count as alike: their share of all, and their least number


@dataclass(frozen=True, eq=False)
class Donors:
    """The donor days, numbered from 0. A *climate* is the market's mean log size over the last 1, 5 and 22 days."""

    alike: Ints  # [day, some]: the other days that opened on the nearest climates
    like_today: Ints  # the days that opened on a climate near that at the end of the data

    @classmethod
    def of(cls, log_sizes: Floats, count: int) -> Self:
        """Take the market's log size on each day. The first ``count`` days are the donors."""
        sums = np.concatenate([np.zeros(SPANS[-1] + 1), (log_sizes - log_sizes[:count].mean()).cumsum()])
        known = SPANS[-1] + np.append(np.arange(count), len(log_sizes))
        *mornings, today = climates = np.column_stack([(sums[known] - sums[known - span]) / span for span in SPANS])
        some = min(max(round(_ALIKE * count), _FEWEST_ALIKE), count - 1)

        def nearest(climate: Floats) -> Ints:
            return ((climates[:-1] - climate) ** 2).sum(axis=1).argsort(kind="stable")[: some + 1].astype(np.int32)

        return cls(alike=np.array([nearest(climate)[1:] for climate in mornings]), like_today=nearest(today))

    def __len__(self) -> int:
        """Count the donor days."""
        return len(self.alike)

    def first(self, from_today: bool, random: np.random.Generator) -> int:
        """Draw a path's first donor: any day, or one that opened on a market like today's."""
        return int(random.choice(self.like_today) if from_today else random.integers(len(self)))

    def tour(self, first: int, random: np.random.Generator) -> Ints:
        """Return all the days in a new order, from the ``first`` on."""
        from wismc_dist.model.compiled.tours import draw_tour

        days = np.flatnonzero(random.random(len(self)) < _PAIRED)
        partners = self.alike[days, random.integers(self.alike.shape[1], size=len(days))]
        tour, successors, rings = np.empty((3, len(self)), np.int64)
        draw_tour(days, partners, first, successors, rings, tour)
        return tour
