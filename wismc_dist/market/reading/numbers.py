"""Columns of numbers, with a decimal point or comma and any marks for thousands."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wismc_dist.errors import InputError
from wismc_dist.market.reading.cells import BLANKS, DECORATION
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.model.arrays import Flags, Floats

_OTHER = {".": ",", ",": "."}
_SCALES = {"k": "e3", "K": "e3", "M": "e6", "B": "e9"}
_CONVINCING = 30  # numbers with exactly three digits after the mark


def _pattern(decimal: str) -> str:
    mark = f"[{_OTHER[decimal]}]"
    whole = rf"\d+|[1-9]\d{{0,2}}({mark}\d{{3}})+" + (r"|[1-9]\d?(,\d\d)+,\d{3}" if decimal == "." else "")
    return rf"^[-+]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+|[kKMB])?$"


def is_text(column: pa.Array) -> bool:
    """Whether a column's cells are still text."""
    return pa.types.is_large_string(column.type)


def matches(column: pa.Array, pattern: str) -> Flags:
    """Mark the cells in which a regular expression is found."""
    return pc.match_substring_regex(column, pattern).to_numpy(zero_copy_only=False)


def _bare(column: pa.Array) -> pa.Array:
    return pc.replace_substring(pc.replace_substring_regex(column, DECORATION, ""), "\u2212", "-")


def decimal_mark(sheet: Sheet, used: Sequence[int], others: Sequence[int]) -> tuple[str, str | None]:
    """Settle the decimal mark of the ``used`` columns, and return it with a note if it is worth stating."""
    texts = [sheet.columns[at] for at in used if is_text(sheet.columns[at])]
    neighbours = [sheet.columns[at][:SAMPLE] for at in others if is_text(sheet.columns[at])]
    for columns in filter(None, ([column[:SAMPLE] for column in texts], texts, neighbours)):
        bare = [_bare(column) for column in columns]
        fits = {mark: np.concatenate([matches(cells, _pattern(mark)) for cells in bare]) for mark in ".,"}
        proofs = {mark: np.count_nonzero(fits[mark] & ~fits[_OTHER[mark]]) for mark in ".,"}
        if any(proofs.values()):
            mark = max(".,", key=proofs.__getitem__)
            return mark, "Numbers have a decimal comma (--decimal)." if mark == "," else None
    return _unproven_mark([_bare(column) for column in texts], sheet.separator)


def _unproven_mark(columns: list[pa.Array], separator: str | None) -> tuple[str, str | None]:
    """Settle numbers such as 1.234, where each has exactly three digits after its one mark, or no mark."""
    seen, mixed = set(), False
    for cells in columns:
        whole = matches(cells, r"^\d+$") & ~matches(cells, "^0$")
        for mark in ".,":
            marked = matches(cells, rf"^-?\d+[{mark}]\d{{3}}$")
            # A writer of decimals pads them all, or trims some to fewer than three.
            if marked.sum() >= _CONVINCING and whole.any():
                return _OTHER[mark], f"Took {mark!r} to mark thousands: small numbers have none (--decimal)."
            if marked.any():
                seen.add(mark)
                mixed |= bool(whole.any())
    if not seen or (seen == {"."} and separator == ","):
        return ".", None
    if not mixed and (seen == {"."} or (seen == {","} and separator == ";")):
        return min(
            seen
        ), f"Took {min(seen)!r} for the decimal mark: every number has three digits after it (--decimal)."
    example = f"1{min(seen)}234"
    raise InputError(
        f"nothing shows whether a number like {example} is about 1 or about 1000. Give --decimal . or --decimal ,"
    )


def parse_numbers(column: pa.Array, decimal: str) -> tuple[Floats, Flags]:
    """Return a column's numbers, NaN where there is none, and which of those cells are not blank."""
    if column.type == pa.float64():
        return column.to_numpy(zero_copy_only=False), np.zeros(len(column), bool)
    if decimal == "." or not is_text(column):
        with suppress(pa.ArrowException):
            return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), np.zeros(len(column), bool)
    distinct = column.cast(pa.large_string()).fill_null("").dictionary_encode()
    cells = _bare(distinct.dictionary)
    fits = matches(cells, _pattern(decimal))
    blank = pc.is_in(pc.utf8_lower(cells), pa.array([*BLANKS, "inf", "-inf"], cells.type)).to_numpy(
        zero_copy_only=False
    )
    plain = pc.if_else(fits, cells, "nan")
    for old, new in {_OTHER[decimal]: "", decimal: ".", **_SCALES}.items():
        plain = pc.replace_substring(plain, old, new)
    rows = distinct.indices.to_numpy()
    return plain.cast(pa.float64()).to_numpy()[rows], (~fits & ~blank)[rows]
