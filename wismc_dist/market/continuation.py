"""New bars that continue known ones: they must be of the same kind, and agree wherever they overlap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, RANGE_COLUMNS, SECOND, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.lists.split_list import Split
from wismc_dist.market.ranges import with_range_columns, with_ranges_from, without_ranges
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.shaping import NoBarsError, Shaping, shape, zone_offsets
from wismc_dist.market.splits import adjusted, unadjusted, with_applied
from wismc_dist.market.store import FEW_BARS

Observed = TypeVar("Observed", bound=Bars | Returns)
_SAME = 1e-6  # relative: what single precision or a text file may lose


def joined(parts: Sequence[Observed]) -> Observed:
    """Put bars, or returns, end to end. If only some have ranges, those of the others are unknown."""
    bars = [part for part in parts if isinstance(part, Bars)]
    alike = [*map(with_range_columns, bars)] if any(part.high is not None for part in bars) else parts
    tables = [part.columns for part in alike]
    columns: dict[str, Any] = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    if bars:
        columns["breaks"] = tuple(sorted({time for part in bars for time in part.breaks}))
        columns["adjustments"] = tuple(sorted({own for part in bars for own in part.adjustments}))
    return replace(parts[0], **columns)


def in_sequence(parts: Sequence[Bars]) -> Bars:
    """Join one symbol's bars that were read under several names. They must agree wherever they overlap."""
    whole, *later = sorted(parts, key=lambda part: part.time[0])
    length = max(parts, key=len).length
    for part in later:
        lengths = {own.length for own in (whole, part) if len(own) >= FEW_BARS}
        both = f"{whole.origin} and {part.origin}"
        if part.core_columns.keys() != whole.core_columns.keys() or lengths - {length}:
            raise InputError(f"{both} differ in their bar length, volume or time zone. Give them one at a time.")
        try:
            check_overlap(part, whole)
        except InputError:
            raise InputError(f"{both} differ where they overlap. Leave out the one that is wrong.") from None
        longer = joined([with_ranges_from(whole, part), part.take(part.time > whole.time[-1])])
        whole = replace(longer, length=length, notes=(*whole.notes, *part.notes))
    return whole


def adjusted_together(known: Bars, new: Bars, splits: Sequence[Split]) -> tuple[Bars, Bars]:
    """Join known bars and new ones as they were traded, adjust the whole for splits, and part it again."""
    splits = with_applied(with_applied(splits, new), known)
    known, new = unadjusted(known), unadjusted(new)
    check_overlap(new, known)
    whole = adjusted(replace(joined([known, new.take(new.time > known.time[-1])]), notes=new.notes), splits)
    given = replace(whole.take(np.isin(whole.time, new.time, assume_unique=True)), symbol=new.symbol, origin=new.origin)
    return replace(whole.take(slice(len(known))), notes=known.notes), given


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
    new = _whole_bars(replace(_on_the_clock_of(known, new, shaping.zone), at_end=known.at_end), known.length)
    new = without_ranges(new) if known.high is None else with_range_columns(new)
    if known.volume is None:
        new = replace(new, volume=None)
    elif new.volume is None:
        if known.volume.any():
            raise InputError("The new bars have no volume, and the model's have. Give them with their volume column.")
        new = replace(new, volume=np.zeros(len(new)))
    try:
        return replace(shape(new, shaping, guess=False), notes=new.notes)  # its own notes judge whole days
    except NoBarsError:
        if new.time[-1] - new.time[0] >= DAY:
            raise
        outside = f"The new bars, from {new.stamp(0)} to {new.stamp(-1)}, all lie outside the model's hours"
        return new.take(slice(0)).noting(f"{outside}, and were left out. Check the clock of the times.", warning=True)


def _on_the_clock_of(known: Bars, new: Bars, zone: str | None) -> Bars:
    """Give new bars the kind of times that the known ones have. Times with no zone are on the market's clock."""
    if new.offset is None:
        if known.offset is None:
            return new
        offset = known.offset[np.minimum(np.searchsorted(known.clock, new.time), len(known) - 1)]
        offset = zone_offsets(new.time - offset.astype(np.int64) * SECOND, zone) if zone else offset
        return replace(new, time=new.time - offset.astype(np.int64) * SECOND, offset=offset)
    if zone:
        new = replace(new, offset=zone_offsets(new.time, zone))
        return new if known.offset is not None else replace(new, time=new.clock, offset=None)
    if known.offset is not None and not known.offset[:: -(-len(known) // 100)].any():  # in UTC
        return replace(new, offset=np.zeros_like(new.offset))
    if known.offset is None or np.abs(new.offset - known.offset[-1]).max() > 3600:  # more than summer time explains
        raise InputError(
            f"The new bars are in another time zone ({new.stamp(0)}) than the model's ({known.stamp(-1)}). Write "
            "their times alike, or calibrate with --timezone, so that they can be converted."
        )
    return new


def _whole_bars(new: Bars, length: int) -> Bars:
    """Leave out the fine bars at the end that make only part of one of the model's."""
    into = new.starts % length
    if not new.length < length < DAY:
        return new
    whole = new if into[-1] + new.length >= length else new.take(new.time < new.time[-1] - into[-1])
    if not len(whole) or len(new) == 1:
        raise InputError(
            f"The model's bars are {duration_text(length)} long, and the one at {new.stamp(-1)} is not whole. "
            "Give all its parts together, once it has ended."
        )
    return whole


def check_overlap(new: Observed, known: Observed) -> None:
    """Refuse new bars that contradict the known ones. They may lack some, begin earlier, and have other ranges."""
    inside = np.flatnonzero((new.time >= known.time[0]) & (new.time <= known.time[-1]))
    at = np.searchsorted(known.time, new.time[inside])
    remedy = "Check that they are the same symbol's, adjusted alike. If the old ones were revised, calibrate again."
    if (absent := known.time[at] != new.time[inside]).any():
        raise InputError(
            f"There is a new bar at {new.stamp(inside[absent.argmax()])}, where the model has none. {remedy}"
        )
    for name in (name for name in known.columns if name not in ("time", "offset", *RANGE_COLUMNS)):
        own, other = new.columns[name][inside], known.columns[name][at]
        if (differs := np.abs(own - other) > _SAME * np.abs(other)).any():
            row = int(differs.argmax())
            raise InputError(
                f"The new bars contradict the model's in {differs.sum():,} places: at {new.stamp(inside[row])} "
                f"the {name} is {own[row]:.10g}, and was {other[row]:.10g}. {remedy}"
            )
