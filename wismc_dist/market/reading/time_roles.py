"""Which columns hold the time."""

import re

from wismc_dist.errors import InputError
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_clock, is_date, is_time
from wismc_dist.market.reading.roles import given_column, listed, mostly, named
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.vocabulary import role_of

_VALUED = "close", "price", "adjusted", "volume", "ticks", "range", "symbol"


def time_columns(sheet: Sheet, reading: Reading) -> tuple[int | None, int]:
    """Return the date column, if dates stand apart, and the time column."""
    every = range(len(sheet.columns))
    date, time = given_column(sheet, reading, "date"), given_column(sheet, reading, "time")
    clocks = [at for at in every if mostly(sheet, at, is_clock)]
    if time is None:
        time = next((at for at in named(sheet, "time", every) if sheet.sample(at)), None)
    if date is None and time is not None and _is_whole(sheet, time):
        return None, time
    if date is None:
        date = next(iter(named(sheet, "date", every)), None)
    if date is None and (
        time is None or time in clocks or not (reading.time_column or _is_timed(sheet, time, reading))
    ):
        date = _unnamed_date(sheet, [at for at in every if at != time and at not in clocks], reading)
    if time is None and (date is None or not _is_whole(sheet, date)):
        time = clocks[0] if clocks else None if date is None else _packed_clock(sheet, date + 1)
    if time is not None:
        return None if date == time else date, time
    if date is None:
        raise InputError(f"there is no time column among {listed(sheet, every)}. Name it with --time-column.")
    return None, date


def _is_whole(sheet: Sheet, at: int) -> bool:
    """Whether a column has both dates and times of day, or counts from an epoch."""

    def whole(cell: str) -> bool:
        if re.fullmatch(r"\d{10,}(\.\d+)?|[2-7]\d{4}[.,]\d*[1-9]\d*", cell):
            return True
        return is_date(cell) and ":" in cell and not re.search("^1899-12|^1900-01-01", cell)

    return mostly(sheet, at, whole) and not all(cell.endswith(" 00:00:00") for cell in sheet.sample(at))


def _is_timed(sheet: Sheet, at: int, reading: Reading) -> bool:
    return mostly(sheet, at, lambda cell: is_time(cell, reading.time_format))


def _unnamed_date(sheet: Sheet, among: list[int], reading: Reading) -> int | None:
    """Take the first column of written dates, or else an early one of counted times."""
    free = [at for at in among if at == 0 or role_of(sheet.label(at))[0] not in _VALUED]
    written = [at for at in free if mostly(sheet, at, is_date)]
    return next(iter(written or [at for at in free if at < 3 and _is_timed(sheet, at, reading)]), None)


def _packed_clock(sheet: Sheet, at: int) -> int | None:
    """In a table with no header, take the column after the date for times like 093000 if the dates repeat."""
    sample = sheet.sample(at) if not sheet.names and at < len(sheet.columns) else []
    if not sample or not all(re.fullmatch(r"([01]?\d|2[0-4])?[0-5]?\d([0-5]\d)?(\.0)?", cell) for cell in sample):
        return None
    days = sheet.sample(at - 1)
    return at if len(set(days)) <= len(days) / 2 else None
