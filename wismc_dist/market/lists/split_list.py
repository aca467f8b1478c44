"""The list of splits that ``--splits`` gives."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.lists.entries import Columns, Entry, entries_of, symbol_key

_COLUMNS = Columns(
    names={
        "symbol": ("symbol", "ticker", "code", "stock"),
        "date": ("exdate", "executiondate", "effectivedate", "date", "splitdate"),
        "ratio": ("ratio", "splitratio", "split", "stocksplits", "splitfactor", "factor"),
    },
    example="'symbol,date,ratio' and then 'TSLA,2020-08-31,5'",
)
_NUMBER = r"(\d+(?:\.\d+|,\d\d?|,\d{4,})?|\.\d+)"  # 1,000 could be a thousand or one
_RATIO = re.compile(rf"{_NUMBER}(?:[\s-]*(?::|/|for)[\s-]*{_NUMBER})?", re.IGNORECASE)
_DATE_FORMATS = "%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%Y%m%d", "%d-%b-%Y", "%d-%m-%y", "%m-%d-%y"
_LARGEST = 10_000


class Split(NamedTuple):
    """A split of one symbol's shares."""

    symbol: str
    date: str  # of the first session at the new price, in ISO 8601
    ratio: float  # new shares for one old: 4 for a 4-for-1 split, and 0.1 for a 1-for-10 one


def read_splits(value: object) -> tuple[Split, ...] | None:
    """Read a file, a DataFrame, or rows as a job records them."""
    if value is None:
        return None
    if isinstance(value, list | tuple):
        entries = [_entry(number, row) for number, row in enumerate(value, 1)]
    else:
        entries = entries_of(value, _COLUMNS)
    splits: dict[tuple[str, str], Split] = {}
    for entry, day in zip(entries, _dates(entries), strict=True):
        if not entry.cells["symbol"]:
            raise InputError(f"{entry.place} has no symbol. Fill it in.")
        split = Split(entry.cells["symbol"], day.isoformat(), _ratio(entry))
        if splits.setdefault((symbol_key(split.symbol), split.date), split).ratio != split.ratio:
            raise InputError(f"{entry.place} gives {split.symbol} a second ratio on {split.date}. Keep the right one.")
    return tuple(sorted(splits.values()))


def _entry(number: int, row: object) -> Entry:
    if not isinstance(row, list | tuple) or len(row) != len(Split._fields):
        raise InputError(f"Split {number} is not a symbol, a date and a ratio. Write ['TSLA', '2020-08-31', 5].")
    return Entry(f"Split {number}", dict(zip(Split._fields, map(str, row), strict=True)))


def _dates(entries: Sequence[Entry]) -> list[date]:
    """Read all the dates by one format, which must be the only one that fits them."""
    texts = [re.sub("[./]", "-", re.split(r"[ T]\d", entry.cells["date"])[0]) for entry in entries]
    readings = {tuple(_date(text, form) for text in texts) for form in _DATE_FORMATS}
    whole = [[day for day in days if day] for days in readings if all(days)]
    if len(whole) == 1:
        return whole[0]
    if whole:
        entry = next(entry for entry, *days in zip(entries, *whole, strict=True) if len(set(days)) > 1)
        problem = "whose day and month could be either way round"
    else:
        entry = entries[max(readings, key=lambda days: sum(map(bool, days))).index(None)]
        problem = "which is no date like the others"
    raise InputError(f"{entry.place} has {entry.cells['date']!r}, {problem}. Write dates like 2020-08-31.")


def _date(text: str, form: str) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(text, form).date()
    return None


def _ratio(entry: Entry) -> float:
    if found := _RATIO.fullmatch(entry.cells["ratio"]):
        new, old = (float(part.replace(",", ".")) for part in found.groups("1"))
        if old and 1 / _LARGEST <= new / old <= _LARGEST:
            return new / old
    raise InputError(
        f"{entry.place} has the ratio {entry.cells['ratio']!r}. Give the new shares for one old, as 4 or 4:1, or as "
        "0.1 or 1:10 for a reverse split."
    )
