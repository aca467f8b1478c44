"""Jumps in the data of a fit: a lone one is set aside, any other is bounded, and the notes name both."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.notes import Note
from wismc_dist.market.sessions.breaks import steps_of
from wismc_dist.market.sessions.shaping import Shaping
from wismc_dist.model.arrays import Floats
from wismc_dist.model.jumps import jump_limit
from wismc_dist.runs.data_summary import DataSummary

_MOST_NAMED = 5
_AROUND, _AFTERSHOCK = 30, 2  # turmoil makes so many bars after a jump this much larger than those before it
_FAR_BEYOND = 2  # times the limit, from which a jump gets a warning and not just a note


def set_lone_jumps_aside(bars: Bars, shaping: Shaping) -> tuple[Bars, tuple[int, ...]]:
    """Make a break of each jump of which the market took no notice, such as a misprint or a split within the day.

    Even at its limit, one such value would decide a state of the chain. A jump that aftershocks follow stays.
    Return the times of the lone ones too.
    """
    rows = np.flatnonzero(~steps_of(bars, *shaping.breaks)[0]) + 1
    if bars.length >= DAY or len(rows) < 2 * _AROUND:
        return bars, ()
    sizes = np.abs(np.log(bars.price[rows] / bars.price[rows - 1]))
    limit = jump_limit(sizes)
    ordinary = np.where(sizes > limit, 0, sizes)
    lone = [
        rows[at]
        for at in np.flatnonzero(sizes[:-_AROUND] > limit)
        if ordinary[at + 1 :][:_AROUND].mean()
        < _AFTERSHOCK * max(ordinary[: at + 1][-_AROUND:].mean(), ordinary.mean())
    ]
    if not lone:
        return bars, ()
    named = _listed([f"{bars.price[row] / bars.price[row - 1] - 1:+.1%} at {bars.stamp(row)}" for row in lone])
    text = (
        f"Lone jumps, with no turmoil after them: {named}. The chain was fitted without them, so simulated paths "
        "have no such jump. A VaR counts each as one outcome far in the tail."
    )
    times = tuple(bars.time[lone].tolist())
    return replace(bars, breaks=tuple(sorted({*bars.breaks, *times}))).noting(text, warning=True), times


def with_jumps(summary: DataSummary, values: Floats, limit: float, describe: Callable[[int], str]) -> DataSummary:
    """Record the limit, and name the largest of the values beyond it. ``describe`` is given a value's place."""
    sizes = np.abs(values)
    jumps = np.flatnonzero(sizes > limit)
    if not len(jumps):
        return replace(summary, jump_limit=limit)
    named = _listed([describe(at) for at in jumps[np.argsort(-sizes[jumps], kind="stable")].tolist()])
    counted = limit / np.minimum(sizes, limit).mean()
    note = Note(
        f"Jumps far beyond all other returns: {named}. Each counts as {counted:.0f} times the mean "
        "size of a return, so the model does not show how large such a jump can be.",
        warning=bool(sizes.max() > _FAR_BEYOND * limit),
    )
    return replace(summary, jump_limit=limit, notes=(*summary.notes, note))


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
