"""Finding the header and the first row of data among titles, blank rows and rows of tickers."""

import re
from collections import Counter
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_blank, is_data, is_number, is_time
from wismc_dist.market.reading.vocabulary import plain_name, role_of

TOP_ROWS = 300
_PRICES = "close", "price", "adjusted"
NO_TABLE = "no rows with a time and a number were found near its top"


class Header(NamedTuple):
    """The first row of data, counted from 0, the columns' names if they have any, and their tickers if it is wide."""

    start: int
    names: list[str] | None
    tickers: list[str] | None


def known_names(row: list[str], reading: Reading) -> int:
    """Count the cells that name a column."""
    named = {plain_name(name) for name in reading.named_columns if not name.isdigit()}
    return sum(bool(role_of(cell)[0] or plain_name(cell) in named) for cell in row)


def find_header(rows: list[list[str]], reading: Reading) -> Header | None:
    """Read a table's top rows. Return None if they hold no data."""
    rows = [[cell.strip() for cell in row] for row in rows]
    data = [at for at, row in enumerate(rows) if is_data(row, reading.time_format)]
    if not data:
        return None
    if reading.header is not None:
        top = reading.header - 1 if reading.header else None
    else:
        scores = [0 if at in data else known_names(row, reading) for at, row in enumerate(rows[: data[-1]])]
        top = scores.index(max(scores)) if max(scores, default=0) >= 2 else None
    if top is not None and top >= data[-1]:
        raise InputError(f"no data follows line {top + 1}. Check --header.")

    data = [at for at in data if top is None or at > top]
    start = _first_data_row(rows, data, reading)
    above = [at for at in range(start) if any(rows[at])]
    if top is not None:  # a row of numbers is data even if its time is unreadable: it must be refused, not passed over
        start = next(
            (at for at in above if at > top and sum(map(is_number, rows[at])) >= 2 and not _holds_tickers(rows[at])),
            start,
        )
        above = [at for at in above if at < start]
    if top is None and reading.header is None:  # a header whose names are unknown still fills its row
        full = [at for at in above[-3:] if sum(map(bool, rows[at])) >= max(sum(map(bool, rows[start])) - 1, 2)]
        top = next((at for at in reversed(full) if not any(map(is_number, rows[at]))), None)
    if top is None:
        return Header(start, None, None)
    return Header(start, *merge_rows(rows[top], [rows[at] for at in above if at > top], rows[top - 1] if top else []))


def _holds_tickers(row: list[str]) -> bool:
    """Whether a row's numbers could be numeric symbols over a wide table's columns."""
    return not row[0] or role_of(row[0].removesuffix("s"))[0] == "symbol"


def _first_data_row(rows: list[list[str]], data: list[int], reading: Reading) -> int:
    """Skip dated titles, which have no time where the data has, and take in first rows that have only a time."""
    timed = Counter(column for at in data for column, cell in enumerate(rows[at]) if is_time(cell, reading.time_format))
    column = timed.most_common(1)[0][0]

    def has_time(at: int) -> bool:
        return column < len(rows[at]) and is_time(rows[at][column], reading.time_format)

    start = next(filter(has_time, data))
    while start and has_time(start - 1):
        start -= 1
    return start


def merge_rows(names: list[str], below: list[list[str]], over: list[str]) -> tuple[list[str], list[str] | None]:
    """Make one name for each column from a header of several rows, and find the tickers of a wide table."""
    names, tickers = list(names), None
    for row in below:  # pandas writes the index's name on a row of its own
        if row and row[0] and not any(row[1:]):
            names[0] = row[0]
    prices = [at for at, name in enumerate(names) if at and role_of(name)[0] in _PRICES]
    for row in (*below, over) if prices else ():
        labelled = bool(row) and role_of(row[0].removesuffix("s"))[0] == "symbol" and role_of(names[0])[0] != "symbol"
        repeated = len({names[at] for at in prices}) < len(prices) or (row is not over and "" in names[prices[0] :])
        filled = _filled_forward([*row, *[""] * len(names)][: len(names)])
        distinct = {filled[at] for at, name in enumerate(_filled_forward(names)) if name == names[prices[0]]}
        if "" not in distinct and ((labelled and (row is not over or all(row))) or (repeated and len(distinct) > 1)):
            names, tickers = _filled_forward(names), filled
            break
    for row in *below, over:
        names = [name or (row[at] if at < len(row) and role_of(row[at])[0] else "") for at, name in enumerate(names)]
    return (names, tickers) if prices else _split_tickers(names)


def _filled_forward(row: list[str]) -> list[str]:
    """Give a merged cell's text to all its columns."""
    filled = list(row)
    for at in range(2, len(row)):
        filled[at] = row[at] or filled[at - 1]
    return filled


def _split_tickers(names: list[str]) -> tuple[list[str], list[str] | None]:
    """Read a wide header flattened to ``Close_AAPL``, ``AAPL.Close`` or ``('Close', 'AAPL')``."""
    field = "Adj Close|Open|High|Low|Close|Volume"
    patterns = (
        rf"\(?'?(?P<field>{field})(?:', '|[_.])(?P<ticker>.+?)'?\)?",
        rf"\(?'?(?P<ticker>.+?)(?:', '|[_.])(?P<field>{field})'?\)?",
    )
    for pattern in patterns:
        found = [re.fullmatch(pattern, name, re.IGNORECASE) for name in names]
        closes = [one["ticker"] for one in found if one and one["field"].lower() == "close"]
        if (
            closes
            and not any(role_of(name)[0] in _PRICES for name in names)
            and all(t == t.upper() and not is_blank(t) for t in closes)
        ):
            fields = [one["field"] if one else name for one, name in zip(found, names, strict=True)]
            return fields, [one["ticker"] if one else "" for one in found]
    return names, None
