"""The bars that lie ahead of some forecasts, and what followed the fitted bars, from which forecasts learn."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.forecasts.state_filter import OriginState, StateFilter
from wismc_dist.model.seasons.adjusting import Days

_MOST_LESSONS = 20_000
_WORST_MISS = 10  # an outcome counts as at most this many times its forecast, so that no crash sets the weights
_RIDGE = 2.0  # in outcomes that do not overlap: where there are few, a regression's weights stay small


@dataclass(frozen=True, eq=False)
class ForecastWindows:
    """Standings, each with the next ``horizon`` bars of a schedule in which every bar has a return."""

    standings: OriginState
    schedule: Schedule
    ahead: Ints  # each standing's next bar in the schedule
    horizon: int

    def __len__(self) -> int:
        """Count the standings."""
        return len(self.ahead)

    def take(self, some: slice) -> "ForecastWindows":
        """Keep some of the standings."""
        return ForecastWindows(self.standings.take(some), self.schedule, self.ahead[some], self.horizon)

    def sums(self, values: Floats, bars: Ints | None = None) -> Floats:
        """Sum a value of each scheduled bar over each horizon, or over its first bars."""
        sums = np.append(0.0, values.cumsum())
        return sums[self.ahead + (self.horizon if bars is None else bars)] - sums[self.ahead]

    def terms(self, signals: Floats, profile: Floats) -> Floats:
        """Return a regression's terms: a constant, the signals, and both times the share of the horizon after today.

        A signal says less about tomorrow than about the next minutes.
        """
        today = np.clip(np.searchsorted(self.schedule.day, self.standings.day, "right") - self.ahead, 0, self.horizon)
        terms = np.column_stack([np.ones(len(self)), signals])
        return np.hstack([terms, terms * (1 - self.sums(profile, today) / self.sums(profile))[:, None]])


class TrainingSet(NamedTuple):
    """Outlooks from the fitted bars, and the real bars of their schedule."""

    outlooks: ForecastWindows
    real: Days

    @classmethod
    def of(cls, follower: StateFilter, fitted: Days, horizon: int) -> "TrainingSet":
        """Start four times in each horizon, and at every close."""
        rows = np.flatnonzero(fitted.schedule.has_return)
        real, count = fitted.take(rows), len(rows) - horizon
        stride = max(horizon // 4, -(-count // _MOST_LESSONS))
        origins = np.union1d(np.arange(0, count, stride), np.flatnonzero(np.diff(real.schedule.day[: count + 1])))
        standings = follower.follow(follower.start(), fitted, rows[origins])[0]
        return cls(ForecastWindows(standings, real.schedule, origins + 1, horizon), real)

    @property
    def independent(self) -> float:
        """How many outcomes the lessons are worth, given that they overlap."""
        return min(len(self.real.log_return) / self.outlooks.horizon, len(self.outlooks))

    @property
    def ridge(self) -> float:
        """The penalty on a regression's weights."""
        return _RIDGE * len(self.outlooks) / self.independent

    def scale_weights(self, terms: Floats, ratios: Floats, caution: float = 1) -> Floats:
        """Minimise the QLIKE of ``exp(terms @ weights)`` as a forecast of some ratios, by Fisher's scoring."""
        weights, ridge = np.zeros(terms.shape[1]), caution * self.ridge
        inverse = np.linalg.inv(terms.T @ terms + ridge * np.eye(len(weights)))
        for _ in range(25):
            misses = np.minimum(ratios * np.exp(-terms @ weights), _WORST_MISS) - 1
            weights += inverse @ (misses @ terms - ridge * weights)
        return weights
