"""Warnings about bare returns that would distort a fit. Nothing is changed: that is for the user to decide."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wismc_dist.market.bars import DAY
from wismc_dist.market.notes import Note
from wismc_dist.market.return_values import ONE_SIDED_MOVES, one_sided, unit_change
from wismc_dist.market.returns import Returns
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.jumps import jump_limit
from wismc_dist.model.seasons.adjusting import SPLIT

NOISY_BELOW = 20_000
_BAD_PRINT, _TYPICAL_MOVES = 0.05, 30
_UNITS = {1: "fractions", 100: "in percent", 10_000: "in basis points"}
_OVERLAPPING = 0.4  # the lag-1 ACF. Returns over two bars, taken at each bar, have 0.5.
_LONG_GAP = 180 * DAY


class _Misprints(NamedTuple):
    """The rows of moves that are undone within three bars, and of the moves that undo them."""

    away: Ints
    back: Ints


def notes_on_returns(returns: Returns) -> tuple[Note, ...]:
    """Return the notes on how the returns were read, and a warning for each oddity of them."""
    changed_unit = [*_changed_unit(returns)]
    found = (
        *(changed_unit or _jumps(returns)),  # in two units, no size tells a jump
        *_one_sided(returns),
        *_overlapping(returns),
        *_long_gap(returns),
        *_too_few(returns),
    )
    return (*returns.notes, *(Note(text, warning=True) for text in found))


def _changed_unit(returns: Returns) -> Iterator[str]:
    if change := unit_change(returns.value):
        how = f"{change.factor:,.0f} times larger" if change.factor > 1 else f"{1 / change.factor:,.0f} times smaller"
        yield (
            f"The returns become about {how} near {returns.stamp(change.row)}. "
            "Check that all are in one unit, such as fractions or percent."
        )


def _jumps(returns: Returns) -> Iterator[str]:
    """Hold the returns against the limits for bars, in the smallest unit in which their large values are credible."""
    values = returns.value
    if not values.any():
        return
    far = _TYPICAL_MOVES * float(np.median(np.abs(values[values != 0])))
    limit = jump_limit(np.delete(values, np.concatenate(_misprints(values, far))))
    if not (unit := next((unit for unit in _UNITS if limit < unit), None)):
        return
    misprints = _misprints(values, min(max(_BAD_PRINT * unit, far), SPLIT * unit))
    if len(prints := np.setdiff1d(misprints.away, misprints.back)):
        yield (
            f"Possible bad prints, undone within three bars: {_listed(returns, prints)}. "
            "A fit limits their effect: drop a bad price before you take the returns."
        )
    if len(splits := np.setdiff1d(np.flatnonzero(np.abs(values) >= SPLIT * unit), np.concatenate(misprints))):
        yield (
            f"Split-sized jumps, if the returns are {_UNITS[unit]}: {_listed(returns, splits)}. "
            "If they are splits, take the returns of adjusted prices."
        )


def _misprints(values: Floats, least: float) -> _Misprints:
    level = np.append(0.0, values.cumsum())  # before each return
    large = np.flatnonzero(np.abs(values) > least)
    ahead = np.minimum(large[:, None] + np.arange(1, 4), len(values) - 1)
    undone = np.abs(level[ahead + 1] - level[large, None]) < 0.2 * np.abs(values[large, None])
    back = ahead[np.arange(len(large)), undone.argmax(axis=1)]
    return _Misprints(away=large[undone.any(axis=1)], back=back[undone.any(axis=1)])


def _listed(returns: Returns, rows: Ints) -> str:
    some = ", ".join(f"{returns.value[row]:+.3g} at {returns.stamp(row)}" for row in rows[:3])
    return some + (f" and {len(rows) - 3:,} more" if len(rows) > 3 else "")


def _one_sided(returns: Returns) -> Iterator[str]:
    rows = np.flatnonzero(returns.value)
    if (found := one_sided(returns.value[rows])).any():
        yield (
            f"{ONE_SIDED_MOVES} or more returns in a row have one sign, from {returns.stamp(rows[found.argmax()])} on. "
            "Check that those are log returns too."
        )


def _overlapping(returns: Returns) -> Iterator[str]:
    if (memory := autocorrelation(returns.value, 1)[0]) > _OVERLAPPING:
        yield (
            f"Each return is much like the one before (their correlation is {memory:.2f}), as when returns overlap or "
            "are smoothed. Give the return of each bar alone."
        )


def _long_gap(returns: Returns) -> Iterator[str]:
    steps = np.diff(returns.time)
    if returns.dated and len(far := np.flatnonzero(steps > max(_LONG_GAP, 3 * float(np.median(steps))))):
        gap = f"There are no returns from {returns.stamp(far[0])} to {returns.stamp(far[0] + 1)}"
        yield f"{gap}. Look for a mistyped date."


def _too_few(returns: Returns) -> Iterator[str]:
    if len(returns) < NOISY_BELOW:
        yield f"Only {len(returns):,} bars: the result is noisy. {NOISY_BELOW:,} or more are better."
