"""Whether some numbers are returns at all, and whether they keep to one unit."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wismc_dist.errors import InputError
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Flags, Floats

ONE_SIDED_MOVES = 40  # so many returns of one sign in a row are no accident
UNIT_MOVES = 41  # the moves whose median size shows a unit
_OTHER_UNIT = 30  # times the usual size. Percent are 100 times fractions.
_USUAL_MOVES = 201  # the moves before a change of unit, with which those after it are compared
_FEWEST_MOVES = 60  # in which a change of unit can be told
_RARE_SIGN = 0.02  # of the moves
_LIKE_PRICES, _LIKE_SUMS = 0.8, 0.95  # the lag-1 ACF past which positive values, or any, are levels
_FEWEST_PRICES, _FEWEST_SUMS = 21, 100
_NEAR_ONE = 0.05


class UnitChange(NamedTuple):
    """A place at which returns become far larger or far smaller, and stay so."""

    row: int
    factor: float  # their size after it, over their size before


def require_returns(values: Floats) -> None:
    """Refuse prices, gross returns, sizes of returns, volumes and running sums."""
    moves = values[values != 0]
    memory = autocorrelation(values, 1)[0]
    if len(values) >= _FEWEST_PRICES and values.min() > 0 and memory > _LIKE_PRICES:
        raise InputError("These look like prices, not returns. Give np.diff(np.log(prices)), or a DataFrame of bars.")
    if len(values) >= _FEWEST_SUMS and memory > _LIKE_SUMS:
        raise InputError(
            "These look like log prices or cumulative returns, since each is close to the one before. "
            "Give np.diff of them."
        )
    falls = np.count_nonzero(moves < 0)
    if len(moves) < ONE_SIDED_MOVES or min(falls, len(moves) - falls) > _RARE_SIGN * len(moves):
        return
    if abs(np.median(values) - 1) < _NEAR_ONE and np.median(np.abs(values - 1)) < _NEAR_ONE:
        raise InputError("These look like gross returns, since they lie around 1. Give np.log of them.")
    raise InputError(
        f"These are no returns: {falls:,} of the {len(moves):,} that are not 0 are negative. They may be squared or "
        "absolute returns, or volumes. Give log returns, with their signs."
    )


def running_size(moves: Floats, count: int = UNIT_MOVES) -> Floats:
    """Return the median size of each stretch of ``count`` moves, by its first one. ``count`` is odd."""
    from scipy.ndimage import median_filter

    return median_filter(np.abs(moves), count)[count // 2 : max(len(moves) - count // 2, 0)]


def one_sided(moves: Floats) -> Flags:
    """Say of each stretch of `ONE_SIDED_MOVES` moves, by its first one, whether all have one sign."""
    if len(moves) < ONE_SIDED_MOVES:
        return np.zeros(0, bool)
    return np.abs(sliding_window_view(np.sign(moves), ONE_SIDED_MOVES).sum(axis=1)) == ONE_SIDED_MOVES


def in_another_unit(factors: Floats) -> Flags:
    """Say which ratios of two sizes are beyond what a market's calm and busy spells explain."""
    return np.abs(np.log(factors)) > np.log(_OTHER_UNIT)


def unit_change(values: Floats) -> UnitChange | None:
    """Find the first change of unit. Looking backward too finds one that has few returns before it."""
    rows = np.flatnonzero(values)
    if change := _first_change(values[rows]):
        return change._replace(row=int(rows[change.row]))
    if change := _first_change(values[rows[::-1]]):
        return UnitChange(row=int(rows[len(rows) - change.row]), factor=1 / change.factor)
    return None


def _first_change(moves: Floats) -> UnitChange | None:
    """Compare each short stretch with the long one before it."""
    if len(moves) < _FEWEST_MOVES:
        return None
    long = min(_USUAL_MOVES, len(moves) // 3 | 1)
    short = min(UNIT_MOVES, long)
    after = running_size(moves[long:], short)
    before = running_size(moves, long)[: len(after)]
    changed = in_another_unit(after / before)
    for first in np.flatnonzero(np.diff(changed.astype(int), prepend=0) > 0).tolist():
        row = first + _parting(np.abs(moves[first : first + long + short]), before[first], after[first])
        factor = np.median(np.abs(moves[row : row + long])) / before[first]
        if in_another_unit(factor):  # and so it is no burst
            return UnitChange(row=row, factor=float(factor))
    return None


def _parting(sizes: Floats, before: float, after: float) -> int:
    """Return the row that best parts sizes that are like ``before`` from later ones that are like ``after``."""
    like_before = np.log(sizes / np.sqrt(before * after)) * np.sign(before - after)
    return 1 + int(like_before.cumsum()[:-1].argmax())
