"""Finding columns by the user's word, by their names, or by their cells."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_blank, is_number, is_time
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.vocabulary import plain_name, role_of
from wismc_dist.model.arrays import Flags


def given_column(sheet: Sheet, reading: Reading, role: str, among: Sequence[int] | None = None) -> int | None:
    """Find the column that the user named for a role."""
    if (wanted := getattr(reading, f"{role}_column")) in (None, "none"):
        return None
    among = range(len(sheet.columns)) if among is None else among
    for same in str, plain_name:
        if found := [at for at in among if same(sheet.label(at)) == same(wanted)]:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheet.columns):
        return int(wanted) - 1
    raise InputError(f"it has no column {wanted!r}. Give --{role}-column one of {listed(sheet, among)}.")


def listed(sheet: Sheet, columns: Sequence[int]) -> str:
    """Name some columns for the user."""
    return ", ".join(repr(sheet.label(at)) if sheet.names else str(at + 1) for at in columns[:20])


def named(sheet: Sheet, role: str, among: Sequence[int]) -> list[int]:
    """List the columns whose names suggest a role, the likeliest first."""
    return sorted(
        (at for at in among if role_of(sheet.label(at))[0] == role), key=lambda at: role_of(sheet.label(at))[1]
    )


def mostly(sheet: Sheet, column: int, test: Callable[[str], object]) -> bool:
    """Whether most of a column's first cells pass a test."""
    sample = [cell for cell in sheet.sample(column, 40) if not is_blank(cell)]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def symbol_column(sheet: Sheet, reading: Reading, taken: Sequence[int | None]) -> int | None:
    """Return the column of symbols, if there is one."""
    if reading.symbol_column or sheet.tickers:
        return given_column(sheet, reading, "symbol")
    free = [at for at in range(len(sheet.columns)) if at not in taken]
    if sheet.names:
        unnamed = [
            at
            for at in free[:2]
            if re.fullmatch(r"|Unnamed: \d+|level_\d", sheet.names[at]) and mostly(sheet, at, _is_name)
        ]
        return next((at for at in (*named(sheet, "symbol", free), *unnamed) if sheet.sample(at)), None)
    return 0 if 0 in free and mostly(sheet, 0, _is_name) else None


def refuse_moved_columns(sheet: Sheet, used: Sequence[int], stamped: Flags) -> None:
    """Refuse a header that comes again among the rows with a used column elsewhere, as when files were joined."""
    if not sheet.names or sheet.tickers or stamped.all():
        return
    rows = np.flatnonzero(~stamped[: len(stamped) - stamped[::-1].argmax()])
    for at in used:
        own, cells = plain_name(sheet.label(at)), sheet.columns[at].take(rows).to_pylist()
        for cell, row in dict(zip(cells[::-1], rows[::-1], strict=True)).items():
            names = (plain_name(str(column[row].as_py())) for column in sheet.columns)
            if role_of(str(cell))[0] and plain_name(str(cell)) != own and own in names:
                raise InputError(
                    f"{sheet.cell(at, row)}, so the columns change their order there. Save the rows from that header "
                    "on in a file of their own."
                )


def _is_name(cell: str) -> bool:
    return not is_number(cell) and not is_time(cell)
