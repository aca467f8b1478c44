"""New bars that continue known ones: they must be of the same kind, and agree wherever they overlap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.returns import Returns
from wismc_dist.market.shaping import NoBarsError, Shaping, shape
from wismc_dist.market.store import FEW_BARS

Observed = TypeVar("Observed", bound=Bars | Returns)
_SAME = 1e-6  # relative: what single precision or a text file may lose


def joined(parts: Sequence[Observed]) -> Observed:
    """Put bars, or returns, end to end."""
    columns: dict[str, Any] = {
        name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns
    }
    return replace(parts[0], **columns)


def stands_for(name: str, symbol: str) -> bool:
    """Whether bars with a name may be a symbol's: a word such as "later" names a file, and not another stock."""
    return name.casefold() == symbol.casefold() or (name.islower() and not symbol.islower())


def shaped_like(new: Bars, known: Bars, shaping: Shaping) -> Bars:
    """Shape new bars as the known ones were, and refuse those of another kind. Less than a day may leave none."""
    if len(new) < FEW_BARS and (len(new) == 1 or new.length % known.length == 0):  # too few to show their own length
        fine = shaping.bar and ((new.clock % known.length).any())
        new = replace(new, length=int(np.gcd.reduce([known.length, *new.clock])) if fine else known.length)
    if new.length != known.length and (not shaping.bar or known.length % new.length):
        raise InputError(
            f"The new bars are {duration_text(new.length)} long, and the model's are {duration_text(known.length)}. "
            "Give bars of the model's length, or calibrate on the new kind."
        )
    if (new.offset is None) != (known.offset is None):
        own, other = ("have no", "have one") if new.offset is None else ("have a", "have none")
        raise InputError(f"The new bars {own} time zone, and the model's {other}. Write their times alike.")
    if known.volume is None:
        new = replace(new, volume=None)
    elif new.volume is None:
        if known.volume.any():
            raise InputError("The new bars have no volume, and the model's have. Give them with their volume column.")
        new = replace(new, volume=np.zeros(len(new)))
    try:
        return shape(new, shaping)
    except NoBarsError:
        if new.time[-1] - new.time[0] >= DAY:
            raise
        return new.take(slice(0))


def check_overlap(new: Observed, known: Observed) -> None:
    """Refuse new bars that contradict the known ones. They may lack some, and may begin before the first."""
    inside = np.flatnonzero((new.time >= known.time[0]) & (new.time <= known.time[-1]))
    at = np.searchsorted(known.time, new.time[inside])
    remedy = "Check that they are the same symbol's, adjusted alike. If the old ones were revised, calibrate again."
    if (absent := known.time[at] != new.time[inside]).any():
        raise InputError(
            f"There is a new bar at {new.stamp(inside[absent.argmax()])}, where the model has none. {remedy}"
        )
    for name in (name for name in known.columns if name not in ("time", "offset")):
        own, other = new.columns[name][inside], known.columns[name][at]
        if (differs := np.abs(own - other) > _SAME * np.abs(other)).any():
            row = int(differs.argmax())
            raise InputError(
                f"The new bars contradict the model's in {differs.sum():,} places: at {new.stamp(inside[row])} "
                f"the {name} is {own[row]:.10g}, and was {other[row]:.10g}. {remedy}"
            )
