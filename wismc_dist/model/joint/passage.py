"""First passage: the bars until price or volume has moved by a given amount from the close of a bar."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints

_SLACK = 1e-9  # a move of exactly the threshold counts, whatever the rounding


@dataclass(frozen=True)
class Event:
    """A threshold on each series' summed log changes: positive for a rise, negative for a fall, or None.

    With ``both``, the event happens once each threshold has been reached, not necessarily in the same bar.
    """

    thresholds: tuple[float | None, ...]
    both: bool = False

    def reached(self, sums: Floats) -> Flags:
        """Mark the thresholds that sums ``[..., series]`` reach."""
        limits = np.array([np.nan if threshold is None else threshold for threshold in self.thresholds])
        return np.sign(limits) * sums >= np.abs(limits) - _SLACK

    def happened(self, reached: Flags) -> Flags:
        """Whether the event has happened, given which thresholds have been reached."""
        watched = reached[..., [threshold is not None for threshold in self.thresholds]]
        return np.asarray(watched.all(axis=-1) if self.both else watched.any(axis=-1))

    def times(self, series: Sequence[Floats] | Floats, starts: Ints, horizon: int) -> Ints:
        """Return the passage time after each start in real or simulated series; ``horizon + 1`` if it is later."""
        from wismc_dist.model.compiled.crossing import STRETCH, first_crossings

        each = []
        for changes, threshold in zip(series, self.thresholds, strict=True):
            if threshold is not None:
                each.append(np.empty(len(starts), np.int64))
                sums = np.sign(threshold) * np.append(0.0, changes).cumsum()
                peaks = np.maximum.reduceat(sums, np.arange(0, len(sums), STRETCH))
                first_crossings(sums, peaks, starts + 1, abs(threshold) - _SLACK, horizon, each[-1])
        return np.max(each, axis=0) if self.both else np.min(each, axis=0)


def passed_by(times: Ints, horizon: int) -> Ints:
    """Count the passages that take at most 1, 2, ... ``horizon`` bars."""
    return np.bincount(times, minlength=horizon + 2)[1:-1].cumsum()


def estimate(passed: Ints, starts: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the passage curve with its 95% band, from the counts of independent batches, one a row."""
    from scipy.special import stdtrit

    curve, batches = passed.sum(axis=0) / starts.sum(), len(starts)
    residuals = passed - curve * starts[:, None]
    error = residuals.std(axis=0, ddof=1) * np.sqrt(batches) / starts.sum()
    width = stdtrit(batches - 1, 0.975) * error
    return curve, (curve - width).clip(0, 1), (curve + width).clip(0, 1)
