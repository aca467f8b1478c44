"""A sheet's times: typed, counted from an epoch or written out, in one column or in two."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wismc_dist.errors import InputError
from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY, SECOND
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_clock
from wismc_dist.market.reading.clocks import NO_OFFSET, read_clocks
from wismc_dist.market.reading.dates import FIRST_YEAR, LAST_YEAR, NO_TIME, named_day, read_days
from wismc_dist.market.reading.numbers import is_text, matches, parse_numbers
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.market.reading.vocabulary import role_of
from wismc_dist.model.arrays import Ints

_SPLIT = r"^(?P<date>.*?)(?:(?:T|[\s_,@]+|\s-\s)(?P<clock>\d\d?[:h]\d.*|\d\d\.\d\d\.\d\d)|)$"
_PACKED = r"^(?P<date>\d{8}|\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4})[\sT_-]*(?P<clock>\d.*|)$"
_UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01, in days from 1899-12-30
_NO_DATES = 0, -25_567, -25_568, -25_569  # the days on which libraries and spreadsheets put a bare time of day


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time as written, or `NO_TIME`, and its offset from UTC if the sheet gives one."""

    clock: Ints
    offset: Ints | None = None
    zone: str | None = None  # a named zone that the times are in
    order: str | None = None  # of day and month, if the sheet settled it
    counted: bool = False  # whether they were written as numbers, whose unit and epoch were guessed
    notes: list[Note] = field(default_factory=list)


def read_times(sheet: Sheet, date: int | None, time: int, reading: Reading) -> Times:
    """Read the time column, on the days of the date column if there is one."""
    times = _read(sheet, date, time, reading, hint := named_day(sheet.origin))
    top = times.clock[:SAMPLE]
    if not len(top := top[top != NO_TIME]) or not np.isin(top // DAY, _NO_DATES).all():
        return times
    if hint is None:
        raise InputError(
            f"{sheet.label(time)!r} has times of day but no dates. "
            "Name the --date-column, or put the date in the file's name, year first, as in 2024-01-31."
        )
    clock = np.where(times.clock == NO_TIME, NO_TIME, hint * DAY + times.clock - top[0] // DAY * DAY)
    return replace(times, clock=clock, notes=[*times.notes, Note("Took the date from the file's name.")])


def _read(sheet: Sheet, date: int | None, time: int, reading: Reading, hint: int | None) -> Times:
    """Times of day that have no date come back on one of the `_NO_DATES`."""
    form = reading.time_format
    sheet = sheet if form else _with_half_of_day(sheet, time)
    column = sheet.columns[time]
    if form and "%" in form:
        return _formatted([sheet.columns[at] for at in (date, time) if at is not None], form)
    if date is not None:
        days = _whole(sheet, date, reading, hint, intraday=True)
        clocks = _clocks(_as_clock_text(column), blank_is_midnight=False)
        if np.mean(clocks.clock[:SAMPLE] == NO_TIME) > 0.1 or form:
            clocks = _since_midnight(column, form) or clocks
        clock = _sum(np.where(days.clock == NO_TIME, NO_TIME, days.clock // DAY), clocks.clock)
        return replace(
            clocks,
            clock=clock,
            order=days.order,
            counted=days.counted or clocks.counted,
            notes=days.notes + clocks.notes,
        )
    sample = sheet.sample(time)
    dotted = all(re.fullmatch(r"([01]?\d|2[0-3])\.[0-5]\d\.[0-5]\d([.,]\d+)?", cell) for cell in sample)
    if sample and (
        2 * sum(map(is_clock, sample)) > len(sample) or (dotted and role_of(sheet.label(time))[0] == "time")
    ):
        return _clocks(_as_text(column), blank_is_midnight=False)
    if not form and role_of(sheet.label(time))[0] != "date" and (counted := _counts_from_midnight(sheet, time, hint)):
        return counted
    return _whole(sheet, time, reading, hint, intraday=False)


def _counts_from_midnight(sheet: Sheet, at: int, hint: int | None) -> Times | None:
    """Read small numbers as times of day, where as dates they would be implausible or far from the file's own."""
    sample = sheet.sample(at)
    if not sample or not all(re.fullmatch(r"\d{1,8}(\.\d+)?", cell) for cell in sample):
        return None
    numbers = np.array(sample, float)
    if numbers.max() >= 1e5:
        dates = all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", cell) for cell in sample)
        if hint is None or dates:
            return None
        packed = _clocks(_as_text(sheet.columns[at]), blank_is_midnight=False)
        fits = numbers.max() < 240_000 and (packed.clock != NO_TIME).all()
        return packed if fits else _since_midnight(sheet.columns[at], "ms") if numbers.max() >= 1e6 else None
    if not (plausibility.are_seconds_of_a_day(numbers) or (hint and numbers.min() < 1e4)):  # the last is before 1927
        return None
    return _since_midnight(sheet.columns[at], "s")


def _since_midnight(column: pa.Array, unit: str | None) -> Times | None:
    """Read a count since midnight. Unless its unit is given, that is the largest in which it stays within a day."""
    numbers = np.full(1, np.nan) if pa.types.is_timestamp(column.type) else parse_numbers(column, ".")[0]
    if np.mean(known := np.isfinite(numbers)) < 0.9:
        return None
    fitting = [name for name, scale in _UNITS.items() if numbers[known].max() * scale <= DAY and unit in (None, name)]
    if not fitting:
        return None
    clock = np.rint(np.where(known, numbers, 0) * _UNITS[fitting[0]]).astype(np.int64)
    return Times(
        np.where(known, clock, NO_TIME),
        counted=True,
        notes=[Note(f"Times count {fitting[0]} since midnight (--time-format).")],
    )


def _whole(sheet: Sheet, at: int, reading: Reading, hint: int | None, intraday: bool) -> Times:
    """Read a column that holds dates, perhaps with times of day."""
    column = sheet.columns[at]
    if pa.types.is_timestamp(column.type):
        return _typed(pd.DatetimeIndex(column.to_pandas() if column.type.tz else column.to_numpy(zero_copy_only=False)))
    sample = [cell for cell in sheet.sample(at) if cell[0].isdigit()]
    if sample and not reading.time_format and re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", sample[0]):
        with suppress(pa.ArrowInvalid):  # flawless ISO 8601 is the common case, and Arrow reads it ten times faster
            return Times(column.cast(pa.timestamp("ns")).cast(pa.int64()).to_numpy())
    counted = bool(sample) and all(re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cell) for cell in sample)
    packed = all(
        re.fullmatch(r"((19|20)\d\d(0\d|1[0-2])[0-3]\d(([01]\d|2[0-4])[0-5]\d(\d\d(\d{3})?)?)?|\d{6,8})(\.0+)?", cell)
        for cell in sample
    )
    if reading.time_format or (counted and not packed):
        return _counted(column, reading.time_format)
    dates, clock_texts = _split(_as_text(column), packed_only=counted)
    clocks, distinct = _clocks(clock_texts, blank_is_midnight=True), dates.dictionary_encode()
    intraday |= bool((clocks.clock > 0).any())
    days, order, note = read_days(distinct.dictionary.to_pylist(), reading.date_order, intraday, hint)
    return replace(
        clocks, clock=_sum(days[distinct.indices.to_numpy()], clocks.clock), order=order, notes=[note] if note else []
    )


def _with_half_of_day(sheet: Sheet, time: int) -> Sheet:
    """Join a column that says AM or PM to the times that lack it."""
    if any(re.search(r":\d\d$", cell) for cell in sheet.sample(time, 3)):
        for at, halves in enumerate(sheet.columns):
            seen = {cell.upper() for cell in sheet.sample(at, 10)}
            if seen and seen <= {"AM", "PM"} and role_of(sheet.label(at))[0] != "symbol":
                joined = _side_by_side([sheet.columns[time], halves])
                return replace(sheet, columns=[*sheet.columns[:time], joined, *sheet.columns[time + 1 :]])
    return sheet


def _side_by_side(columns: list[pa.Array]) -> pa.Array:
    return pc.binary_join_element_wise(*map(_as_text, columns), pa.scalar(" ", pa.large_string()))


def _sum(days: Ints, clocks: Ints) -> Ints:
    return np.where((days == NO_TIME) | (clocks == NO_TIME), NO_TIME, days * DAY + clocks)


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.less(pc.abs(column), 1e18), column, None).cast(pa.int64(), safe=False)
    text = pc.utf8_trim_whitespace(column.cast(pa.large_string()).fill_null(""))
    if re.fullmatch(r"\d+\.0+", text[0].as_py() if len(text) else ""):
        return pc.replace_substring_regex(text, r"\.0+$", "")
    return text if pc.all(pc.string_is_ascii(text)).as_py() else pc.replace_substring_regex(text, r"\p{Z}", " ")


def _as_clock_text(column: pa.Array) -> pa.Array:
    """Write a column of times of day as text, whether it holds text, fractions of a day, or times on a dummy date."""
    numbers, _ = parse_numbers(
        column[:200], "," if is_text(column) and matches(column[:200], r"^0,\d+$").any() else "."
    )
    if not pa.types.is_timestamp(column.type) and (numbers[np.isfinite(numbers)] < 1).all() and (numbers > 0).any():
        fractions = parse_numbers(pc.replace_substring(column, ",", ".") if is_text(column) else column, ".")[0]
        stamps = pd.to_datetime(np.rint(np.where(np.abs(fractions) < 1, fractions, np.nan) * 86_400), unit="s")
        return pa.array(stamps.strftime("%H:%M:%S"), pa.large_string(), from_pandas=True).fill_null("")
    return (
        pc.replace_substring_regex(text, r"^\d{4}-\d\d-\d\d ", "")
        if matches((text := _as_text(column))[:200], r"^\d{4}-").any()
        else text
    )


def _split(text: pa.Array, packed_only: bool) -> tuple[pa.Array, pa.Array]:
    """Cut each cell into its date and its time of day: at one place if all allow it, which is faster."""
    first = re.fullmatch(r"([-/.\d]{8,10})[ T](\d.*)", text[0].as_py() if len(text) else "")
    if first and pc.all(pc.equal(pc.utf8_slice_codeunits(text, cut := len(first[1]), cut + 1), first[0][cut])).as_py():
        return pc.utf8_slice_codeunits(text, 0, cut), pc.utf8_slice_codeunits(text, cut + 1)
    parts = pc.extract_regex(text, _PACKED)
    if not packed_only or parts.null_count:
        parts = pc.coalesce(parts, pc.extract_regex(text, _SPLIT))
    return pc.struct_field(parts, "date").fill_null(""), pc.struct_field(parts, "clock").fill_null("")


def _clocks(text: pa.Array, blank_is_midnight: bool) -> Times:
    distinct = text.dictionary_encode()
    texts, rows = distinct.dictionary.to_pylist(), distinct.indices.to_numpy()
    time, offset, zones = read_clocks(texts)
    blank = np.array([not one for one in texts], bool)
    known = (offset != NO_OFFSET).any()
    time[(blank & (not blank_is_midnight)) | (known & (offset == NO_OFFSET))] = NO_TIME
    if len(zones) > 1 or (zones and known):
        raise InputError(
            f"its times are in several named zones, such as {min(zones)}. Save them in one, or with offsets."
        )
    return Times(time[rows], offset[rows] if known else None, min(zones, default=None))


def _typed(index: pd.DatetimeIndex) -> Times:
    year = np.asarray(index.year)
    is_likely = (year >= FIRST_YEAR) & (year <= LAST_YEAR)
    index = (index if is_likely.all() else index.where(is_likely)).as_unit("ns")
    clock = index.tz_localize(None).asi8
    return Times(clock, None if index.tz is None else ((clock - index.asi8) // SECOND).astype(np.int32))


def _formatted(columns: list[pa.Array], form: str) -> Times:
    text = _side_by_side(columns).to_pandas()
    try:
        return _typed(pd.DatetimeIndex(pd.to_datetime(text, format=form, errors="coerce", utc="%z" in form)))
    except (ValueError, re.error) as error:
        raise InputError(f"--time-format {form!r} cannot be used: {error}") from None


def _counted(column: pa.Array, unit: str | None) -> Times:
    """Read seconds to nanoseconds since 1970, or a spreadsheet's days. Their size shows which."""
    if unit not in (None, "excel", *_UNITS):
        raise InputError(
            f"--time-format {unit!r} is neither a pattern like '%d.%m.%Y %H:%M' nor s, ms, us, ns or excel."
        )
    numbers = parse_numbers(pc.replace_substring(column, ",", ".") if is_text(column) else column, ".")[0]
    size = np.median(numbers[np.isfinite(numbers)]) if np.isfinite(numbers).any() else 0.0
    if unit == "excel" or (unit is None and size < 1e5):
        seconds = np.rint((np.where((numbers >= 1e4) & (numbers < 1e5), numbers, np.nan) - _SPREADSHEET_EPOCH) * 86_400)
        clock = np.where(np.isnan(seconds), NO_TIME, np.nan_to_num(seconds).astype(np.int64) * SECOND)
        return Times(
            clock, counted=True, notes=[Note("Times are a spreadsheet's days, rounded to the second (--time-format).")]
        )
    scales = np.array(list(_UNITS.values()))
    scale = _UNITS[unit] if unit else scales[np.searchsorted([1e11, 1e14, 1e17], np.nan_to_num(numbers))]
    valid = (numbers * scale >= (0 if unit else 1e17)) & (numbers * scale < 7e18)
    try:  # whole numbers of nanoseconds have more digits than a float holds
        clock = column.cast(pa.int64()).fill_null(0).to_numpy() * scale
    except pa.ArrowException:
        clock = np.rint(np.where(valid, numbers, 0) * (scale / 1000)).astype(np.int64) * 1000
    name = unit or list(_UNITS)[int(np.searchsorted([1e11, 1e14, 1e17], size))]
    notes = [Note(f"Times count {name} since 1970, in UTC (--time-format).")]
    return Times(np.where(valid, clock, NO_TIME), np.zeros(len(clock), np.int32), counted=True, notes=notes)
