"""From a sheet to each symbol's rows, as they stand in the file."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY, SECOND, iso_time
from wismc_dist.market.notes import Kind, Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.dates import NO_TIME, named_day
from wismc_dist.market.reading.instruments import Priced, split_by
from wismc_dist.market.reading.nights import redated
from wismc_dist.market.reading.numbers import decimal_mark, is_text, parse_numbers
from wismc_dist.market.reading.quote_rows import quote_rows
from wismc_dist.market.reading.range_columns import Ranges, read_ranges
from wismc_dist.market.reading.roles import refuse_moved_columns, symbol_column
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.stated_zones import stated_zone
from wismc_dist.market.reading.symbol_names import symbol_in, tight_month
from wismc_dist.market.reading.time_rivals import weighed_time_columns
from wismc_dist.market.reading.times import Times, read_times
from wismc_dist.market.reading.value_roles import Candidates, Values, value_columns
from wismc_dist.market.reading.vocabulary import role_of
from wismc_dist.model.arrays import Flags, Floats, Ints

MOST_SYMBOLS = 100_000  # in one file
_CLOCK_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Rows:
    """One symbol's rows from one sheet, oldest first if the sheet is in either order. Prices may be missing."""

    symbol: str
    origin: str
    time: Ints
    offset: Ints | None
    price: Floats
    volume: Floats | None
    open: Floats | None  # these three are as yet unchecked
    high: Floats | None
    low: Floats | None
    range_columns: str  # their names, for messages
    line: Ints
    contract: Ints | None  # a code that changes with it
    are_bars: bool
    columns: dict[str, str]
    notes: list[Note]
    date_order: str | None


def rows_of(sheet: Sheet, reading: Reading) -> Iterator[Rows]:
    """Work out what a sheet's columns hold, read them, and split the rows by symbol."""
    if not len(sheet.lines):
        raise InputError("it has no rows. Export it again.")
    (date, time), rivals = weighed_time_columns(sheet, reading)
    times, symbols = read_times(sheet, date, time, reading), symbol_column(sheet, reading, (date, time))
    stamped = times.clock != NO_TIME
    if not stamped.any():
        raise InputError(
            f"{_time_cells(sheet, date, time, 0)}, and no row's time can be read. Give --time-column or "
            "--time-format, or save the times in one column, like 2024-01-31 09:30."
        )
    doubts = [*_doubts(sheet, times, stamped)]
    _refuse_twelve_hour_clock(sheet, times.clock, stamped)
    free = [at for at in range(len(sheet.columns)) if at not in (date, time, symbols)]
    groups = {reading.symbol or _dated_symbol(sheet, times.clock[stamped]): free}
    if sheet.tickers:
        tickers = dict.fromkeys(sheet.tickers[at] for at in free if role_of(sheet.label(at))[0] and sheet.tickers[at])
        groups = {ticker: [at for at in free if sheet.tickers[at] == ticker] for ticker in tickers} or groups

    for symbol, among in groups.items():
        notes = [*sheet.notes, *rivals, *times.notes, *doubts]
        values, price, volume, ranges = _read_values(sheet, reading, among, times.clock, (date, time), notes)
        unused = [at for at in among if at not in (*values.price, *values.volume)]
        is_settled = bool(sheet.tickers or reading.symbol_column)
        symbols, contracts, choices = split_by(Priced(sheet, times.clock, price), unused, symbols, is_settled)
        notes += choices
        roles: dict[str, Sequence[int | None]] = {"date": [date], "time": [time], "price": values.price}
        roles |= {"volume": values.volume, "symbol": [symbols]}
        labels = {role: [sheet.label(at) for at in own if at is not None] for role, own in roles.items()}
        columns = {role: " and ".join(own) for role, own in labels.items() if own}
        if not values.volume and not reading.volume_column and (nameless := _nameless(sheet, unused)):
            notes.append(
                Note(
                    f"No column was taken for volume. If one of {nameless} is, name it with --volume-column.",
                    kind=Kind.GUESS,
                )
            )
        if symbols is None and not sheet.tickers and not reading.symbol and symbol != sheet.stem != "":
            notes.append(Note(f"The symbol {symbol} is from the file's path, less any date or bar length (--symbol)."))
        whole = Rows(
            symbol=symbol,
            origin=sheet.origin,
            time=times.clock,
            offset=times.offset,
            price=price,
            volume=volume,
            open=ranges.open,
            high=ranges.high,
            low=ranges.low,
            range_columns=ranges.columns,
            line=sheet.lines,
            contract=contracts.codes if contracts else None,
            are_bars=values.are_bars,
            columns=columns,
            notes=notes,
            date_order=times.order,
        )
        kept = stamped & ~np.isnan(price) if len(groups) > 1 else stamped  # a wide table has every symbol's times
        if len(values.price) == 1 and (found := quote_rows(sheet, unused)):
            kept = kept & ~found[1]
            notes.append(Note(f"Left out {found[1].sum():,} rows that {sheet.label(found[0])!r} calls quotes."))
        zone = times.zone or reading.source_timezone
        if not zone and reading.zone and times.offset is None:
            zone = stated_zone(sheet, " ".join(labels["date"] + labels["time"]), unused, reading.zone, notes)
        for name, rows in _by_symbol(sheet, symbols, times.clock, kept, symbol):
            if reading.symbols and name not in reading.symbols:
                continue
            own = replace(whole, symbol=name)
            if contracts:
                rows = np.arange(len(price)) if isinstance(rows, slice) else rows
                rows, dropped = contracts.busiest(rows, times.clock, price, volume)
                own = replace(own, notes=[*notes, *dropped])
            yield _in_utc(_with_nights_dated(_oldest_first(own, rows)), zone)


def _doubts(sheet: Sheet, times: Times, stamped: Flags) -> Iterator[Note]:
    """Unmark the rows whose time is a zero, and warn of them, and of numbers that give unlikely dates."""
    clock = times.clock if stamped.all() else times.clock[stamped]
    zero = np.abs(clock) < DAY
    if 0 < zero.mean() < 0.1 and clock[~zero].min() > 3650 * DAY:
        stamped[rows := np.flatnonzero(stamped)[zero]] = False
        yield Note(f"Left out {len(rows):,} rows whose time is a zero, from line {sheet.lines[rows[0]]} on.", True)
    if not times.counted:
        return
    day, found = named_day(sheet.origin), f"The times were read as {iso_time(int(clock[0]), None)[:10]}"
    if day and not clock.min() // DAY - 366 < day < clock.max() // DAY + 366:
        yield Note(f"{found}, far from the date in the file's name. Check --time-column.", True)
    elif plausibility.has_another_epoch(clock):
        yield Note(f"{found}, so they may not count from 1970. Check --time-column, or save them as dates.", True)


def _with_nights_dated(rows: Rows) -> Rows:
    if (time := redated(rows.time)) is None:
        return rows
    text = "Evening rows come before the morning of their date, so they were moved to the trading day before."
    return replace(rows, time=time, notes=[*rows.notes, Note(text, warning=True)])


def _refuse_twelve_hour_clock(sheet: Sheet, clock: Ints, stamped: Flags) -> None:
    """Refuse times that step from the hour of 12 to that of 1 within a day, and never reach 13."""
    hours = clock[stamped][:_CLOCK_ROWS] // (3600 * SECOND)
    turns = np.flatnonzero((np.abs(np.diff(hours)) == 11) & (np.maximum(hours[1:], hours[:-1]) % 24 == 12))
    if len(turns) and (hours % 24).max() == 12 and (hours % 24).min() >= 1:
        line = sheet.lines[stamped][turns[0] + 1]
        raise InputError(
            f"at line {line} the hour turns between 12 and 1, with no AM or PM. Save it with a 24-hour clock."
        )


def _dated_symbol(sheet: Sheet, clock: Ints) -> str:
    """Keep a number like 2002 or 200012 in a file's symbol, unless it is a year, a month or the day of the data."""
    short = re.fullmatch(r"(.+)[-_ ](\d{6})", sheet.stem)
    if short and named_day(sheet.origin) is None and np.ptp(clock) < DAY:
        ends = map(pd.Timestamp, (clock.min(), clock.max()))
        if short[2] in {f"{end:{form}}" for end in ends for form in ("%y%m%d", "%d%m%y", "%m%d%y")}:
            return symbol_in(PurePosixPath(short[1]))
    months = np.datetime_as_string(np.array([clock.min() - DAY, clock.max() + DAY]).view("M8[ns]"), "M")
    first, last = (month.replace("-", "") for month in months)
    if (month := tight_month(sheet.stem)) and not first <= month <= last:
        return symbol_in(PurePosixPath(sheet.stem), keeps_tight_dates=True)
    for number in re.findall(r"[-_ ](\d{4}|\d{6})(?=$|[-_ ]\D)", sheet.stem):
        if number not in sheet.symbol and not first[: len(number)] <= number <= last[: len(number)]:
            return sheet.stem[: sheet.stem.index(number) + len(number)]
    return sheet.symbol


def _read_values(
    sheet: Sheet, reading: Reading, among: list[int], clock: Ints, when: tuple[int | None, int], notes: list[Note]
) -> tuple[Values, Floats, Floats | None, Ranges]:
    stamped = clock != NO_TIME
    likely = [
        at
        for at in among
        if role_of(sheet.label(at))[0] in ("close", "price", "volume") or sheet.label(at) in reading.named_columns
    ]
    decimal, note = (reading.decimal, None) if reading.decimal else decimal_mark(sheet, likely or among, among)
    notes += [Note(note, kind=Kind.GUESS)] if note else []
    forward = not _newest_first(clock[stamped])
    columns = Candidates(sheet=sheet, among=among, decimal=decimal, forward=forward, notes=notes)
    values = value_columns(columns, reading)
    refuse_moved_columns(sheet, (*values.price, *values.volume), stamped)
    read = {at: parse_numbers(sheet.columns[at], decimal) for at in (*values.price, *values.volume)}
    for at, (_, wrong) in read.items():
        if (wrong & stamped).any():
            raise InputError(
                f"{sheet.cell(at, int((wrong & stamped).argmax()))}, which is no number. Mend it, or check --decimal."
            )
    price, volume = ([read[at][0] for at in own] for own in (values.price, values.volume))
    middle = np.where(np.min(price, axis=0) > 0, np.mean(price, axis=0), np.nan) if price[1:] else price[0]
    _check_unstamped(sheet, when, stamped, middle, notes)
    total = np.sum(volume, axis=0) if volume[1:] else next(iter(volume), None)
    return values, middle, total, read_ranges(columns, values, middle)


def _check_unstamped(
    sheet: Sheet, when: tuple[int | None, int], stamped: Flags, price: Floats, notes: list[Note]
) -> None:
    """Let titles, blank rows and a footer's totals go, but no row that has a price and should have a time."""
    last = len(stamped) - int(stamped[::-1].argmax()) - 1
    for row in np.flatnonzero(~stamped & ~np.isnan(price)):
        cell = str(sheet.columns[when[0] if when[0] is not None else when[1]][row].as_py() or "").strip()
        if row < last or row > last + 20 or cell[:1].isdigit():
            raise InputError(
                f"{_time_cells(sheet, *when, int(row))}, which is no time like the others. "
                "Mend it, or give --time-format or --date-order."
            )
        notes.append(Note(f"Took line {sheet.lines[row]} for a footer."))


def _time_cells(sheet: Sheet, date: int | None, time: int, row: int) -> str:
    cells = " and ".join(sheet.cell(at, row) for at in (date, time) if at is not None)
    return re.sub(r" and line \d+ has", " and", cells)


def _nameless(sheet: Sheet, unused: list[int]) -> str:
    return ", ".join(repr(sheet.label(at)) for at in unused[:20] if not role_of(sheet.label(at))[0])


def _by_symbol(
    sheet: Sheet, column: int | None, clock: Ints, kept: Flags, default: str
) -> Iterator[tuple[str, Ints | slice]]:
    if column is None:
        yield default, slice(None) if kept.all() else np.flatnonzero(kept)
        return
    cells, rows = sheet.columns[column], np.flatnonzero(kept)
    cells = cells if is_text(cells) else cells.cast(pa.large_string()).fill_null("")
    distinct = cells.take(rows).dictionary_encode()
    tidy = pa.array(
        [unicodedata.normalize("NFKC", name).strip() for name in distinct.dictionary.to_pylist()]
    ).dictionary_encode()
    names, codes = tidy.dictionary.to_pylist(), tidy.indices.to_numpy()[distinct.indices.to_numpy()]
    if len(names) > MOST_SYMBOLS:
        raise InputError(f"{sheet.label(column)!r} holds more than {MOST_SYMBOLS:,} symbols. Check --symbol-column.")
    if "" in names and len(names) == 2:
        names, codes = [max(names)], np.zeros_like(codes)
    elif "" in names and names[1:]:
        blank = rows[(codes == names.index("")).argmax()]
        raise InputError(f"{sheet.cell(column, blank)}. Fill in its symbol, or check --symbol-column.")
    groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    spellings: dict[str, int] = {}
    for at, name in enumerate(names):
        other = spellings.setdefault("".join(filter(str.isalnum, name.casefold())) or name, at)
        if other != at and not np.isin(clock[groups[at]], clock[groups[other]]).any():
            raise InputError(
                f"{sheet.cell(column, groups[at][0])}, which looks like {names[other]!r} "
                "spelled otherwise. Spell them alike."
            )
    yield from ((name or default, group) for name, group in zip(names, groups, strict=True))


def _newest_first(clock: Ints) -> bool:
    return bool(np.count_nonzero(clock[1:] < clock[:-1]) > np.count_nonzero(clock[1:] > clock[:-1]))


def _oldest_first(whole: Rows, rows: Ints | slice) -> Rows:
    """Take some rows. Turning a newest-first file round keeps trades with equal times in their true order."""
    step = -1 if _newest_first(whole.time[rows]) else 1
    arrays = {name: values[rows][::step] for name, values in vars(whole).items() if isinstance(values, np.ndarray)}
    return replace(whole, notes=whole.notes + ([Note("The newest row came first.")] if step < 0 else []), **arrays)  # type: ignore[arg-type]


def _in_utc(rows: Rows, zone: str | None) -> Rows:
    """Move times to UTC where their offsets, or their zone, are known."""
    if rows.offset is not None:
        return replace(rows, time=rows.time - rows.offset.astype(np.int64) * SECOND)
    if zone is None:
        return rows
    try:
        time = pd.DatetimeIndex(rows.time.view("M8[ns]")).tz_localize(zone, ambiguous="infer").asi8
    except Exception as error:  # each version of pandas has its own errors for a clock change
        raise InputError(
            f"its times do not fit {zone} ({str(error).split('. ')[0]}). Check --source-timezone."
        ) from None
    return replace(rows, time=time, offset=((rows.time - time) // SECOND).astype(np.int32))
