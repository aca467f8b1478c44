"""From bars to the two series, on a regular clock in trading time."""

from dataclasses import dataclass

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.notes import Note
from wismc_dist.market.sessions.breaks import steps_of
from wismc_dist.market.sessions.hours import Hours, trading_days
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.seasons.adjusting import Days

MOST_BARS = 50_000_000  # for one symbol, once missing bars are filled: a century of minutes round the clock


@dataclass(frozen=True, eq=False)
class Series:
    """Log returns and log volume changes, with the stretches between breaks joined end to end."""

    values: dict[str, Floats]  # "returns", and "volume" where there is usable volume
    day: Ints  # the trading day of each value
    breaks: int
    filled: int
    notes: tuple[Note, ...]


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
    return Series(values=values, day=day, breaks=int(broken.sum()), filled=filled, notes=tuple(notes))


def volume_changes(volume: Floats, broken: Flags) -> Floats:
    """Compare each traded bar with the last traded bar of its stretch. Every other change is 0."""
    traded = np.flatnonzero(volume > 0)
    stretch = np.concatenate([[0], np.cumsum(broken)])[traded]
    changes = np.zeros(len(volume))
    changes[traded[1:]] = np.where(np.diff(stretch) == 0, np.log(volume[traded[1:]] / volume[traded[:-1]]), 0.0)
    return changes[1:]


def series_in(days: Days) -> dict[str, Floats]:
    """Return the returns and the volume changes of real or simulated days, by the rules of `series_of`."""
    inside = days.schedule.has_return
    changes = np.append(0.0, volume_changes(days.volume, days.schedule.after_break[1:]))
    return {"returns": days.log_return[inside], "volume": changes[inside]}
