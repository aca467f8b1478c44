"""Which columns hold the time."""

import re
from collections.abc import Iterator
from dataclasses import replace

from wismc_dist.errors import InputError
from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY, MINUTE, SECOND, iso_time
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_clock, is_date, is_time
from wismc_dist.market.reading.dates import NO_TIME, named_day
from wismc_dist.market.reading.roles import given_column, listed, mostly, named
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.times import read_times
from wismc_dist.market.reading.vocabulary import plain_name, role_of
from wismc_dist.model.arrays import Ints

VALUED = "close", "price", "adjusted", "volume", "ticks", "range", "symbol"
MOST_COLUMNS, _ROWS = 30, 300  # that are weighed


def time_columns(sheet: Sheet, reading: Reading) -> tuple[int | None, int]:
    """Return the date column, if dates stand apart, and the time column."""
    every = range(len(sheet.columns))
    date, time = given_column(sheet, reading, "date"), given_column(sheet, reading, "time")
    clocks = [at for at in every if mostly(sheet, at, is_clock)]
    if time is None:
        time = next((at for at in named(sheet, "time", every) if sheet.sample(at)), None)
        time = time if time is None else _unless_downloaded(sheet, _unless_an_id(sheet, time, reading), reading)
    if date is None and time is not None and is_whole(sheet, time):
        return None, time
    if date is None:
        date = next(iter(named(sheet, "date", every)), None)
    if date is None and (
        time is None or time in clocks or not (reading.time_column or _is_timed(sheet, time, reading))
    ):
        date = _unnamed_date(sheet, [at for at in every if at != time and at not in clocks], reading)
    if time is None and (date is None or not is_whole(sheet, date)):
        time = clocks[0] if clocks else None if date is None else _packed_clock(sheet, date + 1)
    if time is not None:
        return None if date == time else date, time
    if date is None:
        raise InputError(f"there is no time column among {listed(sheet, every)}. Name it with --time-column.")
    return None, date


def is_whole(sheet: Sheet, at: int) -> bool:
    """Whether a column has both dates and times of day, or counts from an epoch."""

    def whole(cell: str) -> bool:
        if re.fullmatch(r"\d{10,}(\.\d+)?|[2-7]\d{4}[.,]\d*[1-9]\d*", cell):
            return True
        return is_date(cell) and ":" in cell and not re.search("^1899-12|^1900-01-01", cell)

    return mostly(sheet, at, whole) and not all(cell.endswith(" 00:00:00") for cell in sheet.sample(at))


def _is_timed(sheet: Sheet, at: int, reading: Reading) -> bool:
    return mostly(sheet, at, lambda cell: is_time(cell, reading.time_format))


def _unless_an_id(sheet: Sheet, time: int, reading: Reading) -> int:
    """Keep the column that is named as the time, unless only a letter names it, and another is a far likelier time."""
    if len(sheet.label(time)) > 1 or not sheet.sample(time, 1)[0].isdecimal():
        return time
    if not (own := _evidence(sheet, time, reading)):
        return time
    others = [*named(sheet, "time", every := range(len(sheet.columns))[:MOST_COLUMNS]), *every]
    for at, signs, times in _rivals(sheet, others, reading) if not all(own[0][2:5]) else ():
        far = abs(times[0] - own[1][0]) > 2 * DAY
        if all(signs[2:5]) and far and signs[0] >= own[0][0] and len(set(times)) > plausibility.ENOUGH:
            return at
    return time


def _unless_downloaded(sheet: Sheet, time: int, reading: Reading) -> int:
    """Keep the column that is named as the time, unless it says when the rows were saved and another times the bars."""
    others = [at for at in range(len(sheet.columns))[:MOST_COLUMNS] if at != time]
    rivals = [*_rivals(sheet, others, reading)] if is_whole(sheet, time) else []
    if not rivals or not (own := _evidence(sheet, time, reading)):
        return time
    return next((at for at, _, times in rivals if plausibility.are_saving_times(own[1], times)), time)


def _rivals(sheet: Sheet, among: list[int], reading: Reading) -> Iterator[tuple[int, tuple[bool, ...], Ints]]:
    """Yield the columns that could be the time by themselves, each with its `_evidence`."""
    for at in among:
        free = role_of(sheet.label(at))[0] not in VALUED and is_whole(sheet, at)
        if free and (found := _evidence(sheet, at, reading)):
            yield at, *found


def _unnamed_date(sheet: Sheet, among: list[int], reading: Reading) -> int | None:
    """Take the first column of written dates, or else the numbers that behave most like times."""
    free = [at for at in among if at == 0 or role_of(sheet.label(at))[0] not in VALUED]
    if written := [at for at in free if mostly(sheet, at, is_date)]:
        return written[0]
    weighed = {
        at: found
        for at in free[:MOST_COLUMNS]
        if _is_timed(sheet, at, reading) and (found := _evidence(sheet, at, reading))
    }
    if not weighed:
        return next((at for at in free if at < 3 and _is_timed(sheet, at, reading)), None)
    best = max(weighed, key=lambda at: weighed[at][0])
    (dated, called, in_order, recent, uneven, _), times = weighed[best]
    rivals = [
        at for at, (own, others) in weighed.items() if own == weighed[best][0] and abs(others[0] - times[0]) > 2 * DAY
    ]
    if rivals or not (
        dated or called or reading.time_format or (in_order and recent) or (in_order and uneven and best == 0)
    ):
        day = iso_time(int(times[0]), None)[:10]
        could = (
            f"any of {listed(sheet, [best, *rivals])} could be the time"
            if rivals
            else f"column {listed(sheet, [best])} would be {day} as a time, and may be an id"
        )
        raise InputError(f"no column is named as the time, and {could}. Name it with --time-column.")
    return best


def _evidence(sheet: Sheet, at: int, reading: Reading) -> tuple[tuple[bool, ...], Ints] | None:
    """Read a column's first cells as times, and weigh them. Return None if they are none."""
    top = replace(sheet, columns=[column[:_ROWS] for column in sheet.columns], lines=sheet.lines[:_ROWS])
    try:
        clock = read_times(top, None, at, reading).clock
    except InputError:
        return None
    if 2 * len(times := clock[clock != NO_TIME]) <= len(clock):
        return None
    size = (
        float(sheet.sample(at, 1)[0].replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", sheet.sample(at, 1)[0]) else 0
    )
    dated, *rest = plausibility.time_evidence(times, SECOND if 1e8 <= size < 1e10 else 1, named_day(sheet.origin))
    called = bool(sheet.names and re.search("time|date|stamp|^ts|ts$|epoch", plain_name(sheet.label(at))))
    return (dated, called, *rest, not (times % MINUTE).any()), times


def _packed_clock(sheet: Sheet, at: int) -> int | None:
    """In a table with no header, take the column after the date for times like 093000 if the dates repeat."""
    sample = sheet.sample(at) if not sheet.names and at < len(sheet.columns) else []
    if not sample or not all(re.fullmatch(r"([01]?\d|2[0-4])?[0-5]?\d([0-5]\d)?(\.0)?", cell) for cell in sample):
        return None
    days = sheet.sample(at - 1)
    return at if len(set(days)) <= len(days) / 2 else None
