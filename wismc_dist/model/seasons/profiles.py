"""Time-of-day profiles: smooth, except for the spikes that the data insist on."""

import numpy as np

from wismc_dist.model.arrays import Floats, Ints

_BENDS = 60  # a profile may bend about this many times in a day
_SPIKES = 12, 8, 5, 4, 3, 3  # in standard errors. The largest go first, so that they do not drag their neighbours.


def means_by(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """Return the mean of each group's values, or 0 where it has none."""
    return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)


def profile_of(slot: Ints, values: Floats, slots: int) -> Floats:
    """Return the mean value at each time of day, smoothed. A time with no values takes its neighbours'."""
    counts, means = np.bincount(slot, minlength=slots), means_by(slot, values, slots)
    used = np.flatnonzero(counts)
    # One value's worth of the overall variance keeps a time that was seen once from passing for exact.
    errors = np.sqrt(np.bincount(slot, (values - means[slot]) ** 2, slots)[used] + values.var()) / counts[used]
    means, weights, spikes = means[used], counts[used] / counts.max(), np.zeros(len(used), bool)
    for threshold in _SPIKES:
        smooth = _smoothed(used, means, np.where(spikes, 1e-4, 1.0) * weights)
        spikes = np.abs(means - smooth) > threshold * errors
    return np.interp(np.arange(slots), used, np.where(spikes, means, smooth))


def _smoothed(slots: Ints, values: Floats, weights: Floats) -> Floats:
    """Whittaker's smoother, which penalises second differences, but none across a break."""
    from scipy.linalg import solveh_banded

    if len(slots) < 3:
        return values
    penalty = (slots[2:] - slots[:-2] == 2) * (len(slots) / _BENDS) ** 4
    bands = np.zeros((3, len(slots)))
    bands[0] = weights + np.convolve(penalty, [1, 4, 1])
    bands[1, :-1] = np.convolve(penalty, [-2, -2])
    bands[2, :-2] = penalty
    return solveh_banded(bands, weights * values, lower=True)
