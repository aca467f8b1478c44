"""Amounts as people write them, and which mark is their decimal one."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.lists.currencies import without_currency
from wismc_dist.market.lists.grids import Cell, Row

_BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null", "none"}
_PLAIN_MARKS = str.maketrans("\u2212\u2010\u2012\u2013\u2014\u2019", "-----'")
_SIGNED = re.compile(r"\(\s*([^()]+?)\s*\)|-\s*(.+)|(.+?)\s*-")


def _number(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '_])\d{{3}}(?:(?P=mark)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    ungrouped = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"{ungrouped}|(?:{grouped}{indian})(?:[{decimal}]\d*)?")


_NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}


class Amount(NamedTuple):
    """What a cell may mean."""

    readings: Mapping[str, float]  # by decimal mark, and empty if it is no number
    currency: str = ""


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or says that it is."""
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def amount_of(cell: Cell) -> Amount:
    """Read a cell with a decimal point, and with a decimal comma."""
    if isinstance(cell, float):
        return Amount(dict.fromkeys(_NUMBERS, cell) if math.isfinite(cell) else {})
    text, currency = without_currency(cell.translate(_PLAIN_MARKS))
    negative = _SIGNED.fullmatch(text.strip())
    digits = "".join(negative.groups("")) if negative else text.strip().removeprefix("+").strip()
    sizes = {mark: _size(digits, mark) for mark, number in _NUMBERS.items() if number.fullmatch(digits)}
    return Amount({mark: -size if negative else size for mark, size in sizes.items() if math.isfinite(size)}, currency)


def _size(digits: str, decimal: str) -> float:
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", digits).replace(",", "."))


def proven_mark(rows: Iterable[Row], column: int) -> str:
    """Return the decimal mark that some number in a column needs, if any does."""
    proofs: dict[str, Row] = {}
    for row in rows:
        if len(readings := amount_of(row.cell(column)).readings) == 1:
            proofs.setdefault(min(readings), row)
    if len(proofs) > 1:
        first, second = proofs.values()
        raise InputError(
            f"{second.place} has {second.text(column)!r}, whose decimal mark is not that of {first.text(column)!r} "
            "above it. Write every number like 1200.50."
        )
    return min(proofs, default="")


def number_in(row: Row, column: int, decimal: str, separator: str) -> float:
    """Read a cell. ``decimal`` is blank if no number shows the decimal mark."""
    text, readings = row.text(column), amount_of(row.cell(column)).readings
    if "%" in text:
        raise InputError(f"{row.place} has {text!r}, which is a percentage. Give each position in money or in shares.")
    if not readings:
        raise InputError(f"{row.place} has {text!r}, which is not an amount. Write it in full, like -1200.50.")
    if len(set(readings.values())) == 1:
        return min(readings.values())
    if decimal:
        return readings[decimal]
    if "," in text and separator != ";":  # those who write a decimal comma part their cells with semicolons
        return readings["."]
    small, large = sorted(readings.values(), key=abs)
    raise InputError(
        f"{row.place} has {text!r}, which could be {large:g} or {small:g}. Write {large:g} or {small:.4f}."
    )
