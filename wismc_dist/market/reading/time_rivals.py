"""Holding the columns that were taken for the time against the others that could be it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY
from wismc_dist.market.notes import Kind, Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_clock, is_date
from wismc_dist.market.reading.contracts import is_named_contract
from wismc_dist.market.reading.dates import NO_TIME, named_day
from wismc_dist.market.reading.roles import listed, mostly, named
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.time_roles import MOST_COLUMNS, VALUED, is_whole, time_columns
from wismc_dist.market.reading.times import read_times
from wismc_dist.market.reading.vocabulary import role_of
from wismc_dist.model.arrays import Ints

_ROWS = 300  # that are weighed, from all through the sheet


class When(NamedTuple):
    """The date column, if dates stand apart, and the time column."""

    date: int | None
    time: int


def weighed_time_columns(sheet: Sheet, reading: Reading) -> tuple[When, list[Note]]:
    """Choose the columns of the time by their names and their values, and name the rivals of each."""
    when, notes = When(*time_columns(sheet, reading)), []
    for role in "date", "time":
        first = getattr(when, role)
        if first is None or getattr(reading, f"{role}_column") or (when.date is None and reading.date_column):
            continue
        if not (rivals := _rivals(sheet, when, role)):
            continue
        spread = _spread(sheet)
        if (own := _times(spread, when, reading)) is None:
            continue
        read = {at: _times(spread, when._replace(**{role: at}), reading) for at in rivals}
        others = {at: times for at, times in read.items() if times is not None and _is_rival(sheet, at, times, own)}
        chosen = next((at for at in others if _is_better(sheet, first, own, at, others[at])), first)
        when = when._replace(**{role: chosen})
        if passed := [at for at in (first, *others) if at != chosen]:
            column = "" if sheet.names else "column "
            text = f"The {role} is {column}{listed(sheet, [chosen])}, not {listed(sheet, passed)} (--{role}-column)."
            notes.append(Note(text, kind=Kind.GUESS))
    return when, notes


def _rivals(sheet: Sheet, when: When, role: str) -> list[int]:
    """List the other columns whose names or cells would do for a role."""

    def would_do(at: int) -> bool:
        name = role_of(sheet.label(at))[0]
        if name in VALUED or not sheet.sample(at, 1):
            return False
        if role == "date":
            return name == "date" or mostly(sheet, at, is_date)
        if when.date is not None or mostly(sheet, when.time, is_clock):
            return mostly(sheet, at, is_clock) or (name == "time" and not is_whole(sheet, at))
        return is_whole(sheet, at) or (not is_whole(sheet, when.time) and mostly(sheet, at, is_date))

    return [at for at in range(len(sheet.columns))[:MOST_COLUMNS] if at not in when and would_do(at)]


def _spread(sheet: Sheet) -> Sheet:
    rows = np.unique(np.linspace(0, len(sheet.lines) - 1, _ROWS).astype(np.int64))
    return replace(sheet, columns=[column.take(rows) for column in sheet.columns], lines=sheet.lines[rows])


def _times(sheet: Sheet, when: When, reading: Reading) -> Ints | None:
    """Return the times that some columns give, or None if most rows have none."""
    try:
        clock = read_times(sheet, when.date, when.time, reading).clock
    except InputError:
        return None
    return times if 2 * len(times := clock[clock != NO_TIME]) > len(clock) else None


def _is_rival(sheet: Sheet, at: int, times: Ints, own: Ints) -> bool:
    """Whether a column gives other times. Long numbers with no telling name are ids, unless they fall near."""
    counted = not _is_named(sheet, at) and not mostly(sheet, at, lambda cell: is_date(cell) or is_clock(cell))
    return not np.array_equal(times, own) and (not counted or plausibility.is_near(own, int(times[0] // DAY)))


def _is_better(sheet: Sheet, first: int, own: Ints, at: int, times: Ints) -> bool:
    """Whether the values speak for a rival. Weaker evidence counts only if the first column has no better name."""
    if is_named_contract(sheet, at) or _is_cross_section(sheet):
        return False
    if plausibility.time_stands_still_beside(own, times):
        return True
    if plausibility.time_stands_still_beside(times, own) or plausibility.repeats_days_beside(times, own):
        return False
    if _is_named(sheet, first):
        return _is_named(sheet, at) and plausibility.repeats_days_beside(own, times)
    day = named_day(sheet.origin)
    dated = plausibility.is_near(times, day) and not plausibility.is_near(own, day)
    return dated or is_named_contract(sheet, first) or plausibility.repeats_days_beside(own, times)


def _is_cross_section(sheet: Sheet) -> bool:
    """Whether each row has a symbol of its own, so that one time for them all is right."""
    symbols = named(sheet, "symbol", range(len(sheet.columns)))
    return any(2 * len(sheet.columns[at].unique()) > len(sheet.lines) for at in symbols)


def _is_named(sheet: Sheet, at: int) -> bool:
    return role_of(sheet.label(at))[0] in ("date", "time")
