"""Forecasts made on the fitted days, and the regressions that are learnt from their outcomes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.state_filter import StateFilter
from wismc_dist.model.forecasts.windows import ForecastWindows
from wismc_dist.model.seasons.adjusting import Days

_MOST_ORIGINS = 20_000
_WORST_MISS = 10  # an outcome counts as at most this many times its forecast, so that no crash sets the weights
_RIDGE = 2.0  # in outcomes that do not overlap: where there are few, a regression's weights stay small
_ITERATIONS = 25


class TrainingSet(NamedTuple):
    """Windows that start from the fitted bars, and the real bars of their schedule, with any jumps bounded."""

    windows: ForecastWindows
    real: Days

    @classmethod
    def of(cls, state_filter: StateFilter, fitted: Days, rows: Ints, bars: int) -> "TrainingSet":
        """Start a window of so many bars four times in its own length, and at every close. Windows cover ``rows``."""
        fitted = state_filter.with_jumps_bounded(fitted)
        real = fitted.take(rows)
        candidates = len(rows) - bars
        stride = max(bars // 4, -(-candidates // _MOST_ORIGINS))
        closes = np.flatnonzero(np.diff(real.schedule.day[: candidates + 1]))
        starts = np.union1d(np.arange(0, candidates, stride), closes)
        origins = state_filter.origins_at(state_filter.start(), fitted, rows[starts])
        return cls(ForecastWindows(origins=origins, schedule=real.schedule, first=starts + 1, bars=bars), real)

    @property
    def independent(self) -> float:
        """How many independent outcomes the windows are worth, given that they overlap."""
        return min(len(self.real.log_return) / self.windows.bars, len(self.windows))

    def least_squares(self, terms: Floats, outcomes: Floats) -> Floats:
        """Return the weights of a ridge regression."""
        return np.linalg.solve(terms.T @ terms + self._ridge * np.eye(terms.shape[1]), outcomes @ terms)

    def least_qlike(self, terms: Floats, ratios: Floats, caution: float = 1) -> Floats:
        """Return the weights for which ``exp(terms @ weights)`` forecasts some ratios with the least QLIKE loss.

        This is a gamma regression with a log link, fitted by Fisher's scoring. ``caution`` multiplies its ridge.
        """
        ridge = caution * self._ridge
        weights = np.zeros(terms.shape[1])
        inverse_information = np.linalg.inv(terms.T @ terms + ridge * np.eye(len(weights)))
        for _ in range(_ITERATIONS):
            misses = np.minimum(ratios * np.exp(terms @ -weights), _WORST_MISS) - 1
            weights += inverse_information @ (misses @ terms - ridge * weights)
        return weights

    @property
    def _ridge(self) -> float:
        return _RIDGE * len(self.windows) / self.independent


class Signals(NamedTuple):
    """What a regression knows at some origins."""

    values: Floats  # [origin, signal]
    share_after_today: Floats  # [origin]: of the window


class Bounds(NamedTuple):
    """The range within which some values are kept."""

    least: Floats
    most: Floats

    @classmethod
    def of(cls, training: Floats) -> "Bounds":
        """Take the range that was fitted, along the first axis."""
        return cls(training.min(axis=0), training.max(axis=0))

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Bounds":
        """Read what `recorded` gave."""
        return cls(least=np.array(stored["least"]), most=np.array(stored["most"]))

    def recorded(self) -> dict[str, Any]:
        """Return the fields as JSON."""
        return {"least": self.least.tolist(), "most": self.most.tolist()}

    def clip(self, values: Floats) -> Floats:
        """Move each value that lies outside the range to its nearer end."""
        return np.clip(values, self.least, self.most)


class Design(NamedTuple):
    """Turns signals into a regression's terms."""

    centres: Floats  # the signals' means in training
    bounds: Bounds  # their range in training, beyond which no weight has been tried

    @classmethod
    def of(cls, training: Signals) -> "Design":
        """Measure the signals."""
        return cls(training.values.mean(axis=0), Bounds.of(training.values))

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Design":
        """Read what `recorded` gave."""
        return cls(centres=np.array(stored["centres"]), bounds=Bounds.parse(stored))

    def recorded(self) -> dict[str, Any]:
        """Return the fields as JSON."""
        return {"centres": self.centres.tolist(), **self.bounds.recorded()}

    def terms(self, signals: Signals) -> Floats:
        """Return a constant and the centred signals, and then both times the share of the window after today.

        The second half lets a signal say less about tomorrow than about the next minutes.
        """
        values = self.bounds.clip(signals.values)
        plain = np.column_stack([np.ones(len(values)), values - self.centres])
        return np.hstack([plain, plain * signals.share_after_today[:, None]])


def predicted(terms: Floats, weights: Floats) -> Floats:
    """Return ``terms @ weights``, summed so that no origin's figure depends on which others are forecast with it."""
    return (terms * weights).sum(axis=1)
