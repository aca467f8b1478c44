"""From bars to the two series, on a regular clock in trading time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, Bars, Note
from wismc_dist.market.durations import duration_text
from wismc_dist.market.hours import Hours, trading_days
from wismc_dist.model.arrays import Flags, Floats, Ints

Pauses = frozenset[tuple[int, int]]  # each as the time of day at which it begins, and its length
RECURRING = 0.6  # the share of the days on which a pause must come, to be a break
MOST_BARS = 50_000_000  # for one symbol, once missing bars are filled: a century of minutes round the clock


@dataclass(frozen=True, eq=False)
class Series:
    """Log returns and log volume changes, with the stretches between breaks joined end to end."""

    values: dict[str, Floats]  # "returns", and "volume" where there is usable volume
    day: Ints  # the trading day of each value
    breaks: int
    filled: int
    notes: tuple[Note, ...]


def default_gap(length: int) -> int:
    """Return the longest gap that is filled and not taken for a break: 30 minutes, or three bars."""
    return max(30 * MINUTE, 3 * length)


def steps_of(
    bars: Bars, gap: int | None = None, hours: Hours | None = None, pauses: Pauses | None = None
) -> tuple[Flags, Ints]:
    """For each gap between two bars, return whether it is a break, and how many values of the series it makes.

    The ``pauses`` that count as breaks are by default those that recur in these bars.
    """
    gaps = np.diff(bars.time)
    if bars.length >= DAY:
        return np.zeros(len(gaps), bool), np.ones(len(gaps), np.int64)
    broken, short, spells = _gaps(bars, gap, hours)
    if pauses := recurring_pauses(bars, gap, hours) if pauses is None else pauses:
        broken[short] = [spell in pauses for spell in spells]
    rows = np.searchsorted(bars.time, bars.breaks) - 1
    broken[rows[(rows >= 0) & (rows < len(gaps))]] = True
    return broken, np.where(broken, 0, np.maximum(np.rint(gaps / bars.length), 1)).astype(np.int64)


def series_of(bars: Bars, gap: int | None = None, hours: Hours | None = None) -> Series:
    """Compute both series. No value crosses a break; a missing bar keeps the price and has no volume."""
    broken, steps = steps_of(bars, gap, hours)
    count, inside = int(steps.sum()), ~broken
    if count > MOST_BARS:
        raise InputError(
            f"Filling the gaps would make {count:,} bars of {duration_text(bars.length)}, and the limit is "
            f"{MOST_BARS:,}. Check the dates ({bars.stamp(0)} to {bars.stamp(-1)}), or use a shorter --gap "
            "or a longer --bar."
        )
    slots = np.cumsum(steps)[inside] - 1
    changes = {"returns": np.log(bars.price[1:] / bars.price[:-1])}
    if bars.volume is not None:
        changes["volume"] = volume_changes(bars.volume, broken)
    values: dict[str, Floats] = {name: np.zeros(count) for name in changes}
    for name, change in changes.items():
        values[name][slots] = change[inside]

    filled, notes = count - len(slots), list(bars.notes)
    notes.append(Note(f"{count:,} returns of {duration_text(bars.length)}. Breaks left out: {broken.sum():,}."))
    if filled:
        notes.append(Note(f"Filled {filled:,} missing bars ({filled / count:.1%}) with the last price and no volume."))
    if not np.any(values.get("volume", 0)):
        values.pop("volume", None)
        notes.append(Note("There is no usable volume, so returns are modelled alone.", warning=True))
    day = trading_days(bars)[0][1:].repeat(steps).astype(np.int32)
    return Series(values, day, int(broken.sum()), filled, tuple(notes))


def recurring_pauses(bars: Bars, gap: int | None, hours: Hours | None) -> Pauses:
    """Find the pauses, too short to be breaks otherwise, that come at one time on most days."""
    days, (_, short, spells) = np.count_nonzero(np.diff(bars.clock // DAY)) + 1, _gaps(bars, gap, hours)
    counted = (np.diff(bars.time)[short] > bars.length + 5 * MINUTE) | np.isin(bars.time[short + 1], bars.breaks)
    counts = Counter(compress(spells, counted))
    return frozenset(spell for spell, count in counts.items() if count >= max(RECURRING * days, 3))


def _gaps(bars: Bars, gap: int | None, hours: Hours | None) -> tuple[Flags, Ints, Iterator[tuple[int, int]]]:
    """Mark long gaps and gaps across closed hours. Return the rows of the other pauses too, and those pauses."""
    gaps, clock = np.diff(bars.time), bars.clock
    broken = gaps > (gap or default_gap(bars.length))
    if hours:  # a resampled bar may begin before the open that it holds, and an auction may end at it
        sessions = hours.sessions(starts := bars.starts)
        for later in bars.length - 1, bars.length:
            sessions[sessions < 0] = hours.sessions(starts[sessions < 0] + later)
        broken |= np.diff(sessions) != 0
    short = np.flatnonzero(~broken & (2 * gaps > 3 * bars.length))
    return broken, short, zip((clock[short] % DAY).tolist(), gaps[short].tolist(), strict=True)


def volume_changes(volume: Floats, broken: Flags) -> Floats:
    """Compare each traded bar with the last traded bar of its stretch. Every other change is 0."""
    traded = np.flatnonzero(volume > 0)
    stretch = np.concatenate([[0], np.cumsum(broken)])[traded]
    changes = np.zeros(len(volume))
    changes[traded[1:]] = np.where(np.diff(stretch) == 0, np.log(volume[traded[1:]] / volume[traded[:-1]]), 0.0)
    return changes[1:]
