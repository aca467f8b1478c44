"""Where the table of positions stands in a file, among titles and notes."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.lists.amounts import is_blank
from wismc_dist.market.lists.entries import plain_name
from wismc_dist.market.lists.grids import Grid, Row, text_of
from wismc_dist.market.lists.position_columns import is_header, no_header, places_in

_TITLE_ROWS = 50  # that may stand above the header
_SCALE = re.compile(
    r"(?i)\b(?:thousands|millions|billions|lakhs|crores)\b|\b000'?s\b"
    r"|(?<![\d,.])['$€£(]000\b|\bin (?:[$€£]|\w{3} )[km]\b"
)
_SHORT_HEADINGS = {"short", "shorts", "shortpositions", "shortbook"}
_SENTENCE = re.compile(r".*(?:: |[a-z]{2} [a-z]{2}).*", re.DOTALL)
_BEFORE_COMMA = re.compile(r"\D*\d{1,3}")
_AFTER_COMMA = re.compile(r"\d{3}(?:\.\d+)?\D*")


class Table(NamedTuple):
    """The rows under a header."""

    header: Row
    rows: list[Row]
    places: Mapping[str, int]  # by role
    separator: str

    @property
    def amount_columns(self) -> list[int]:
        """The places of the value and the shares, if there are such columns."""
        return [self.places[role] for role in ("value", "shares") if role in self.places]

    @property
    def other_columns(self) -> list[int]:
        """The places of the columns that have no role."""
        return [column for column in range(len(self.header.cells)) if column not in self.places.values()]

    def text(self, row: Row, role: str) -> str:
        """Return what a row has for a role."""
        return row.text(self.places.get(role))

    def has_amount(self, row: Row) -> bool:
        """Whether a row fills its value or its shares."""
        return not all(is_blank(row.cell(column)) for column in self.amount_columns)


def table_in(grids: Sequence[Grid], origin: str) -> Table:
    """Find the one sheet, or the first way to cut a text, that has a header."""
    headed = [(grid, at) for grid in grids for at, row in enumerate(grid.rows[:_TITLE_ROWS]) if is_header(row)]
    if not headed:
        raise no_header(origin, [row for grid in grids for row in grid.rows[:_TITLE_ROWS]])
    grid, at = headed[0]
    if rival := next((other for other, _ in headed if other.origin != grid.origin), None):
        raise InputError(f"{grid.origin} and {rival.origin} both hold positions. Keep one sheet, with a column book.")
    header = grid.rows[at]
    body = [row for row in grid.rows[at + 1 :] if row.cells != header.cells]
    table = Table(header, body, places_in(header), grid.separator)
    if table.separator:
        _check_quotes(table)
    rows, notes = _without_notes(table)
    _check_notes([*grid.rows[:at], *notes])
    table = table._replace(rows=rows)
    _check_widths(table)
    if table.separator == ",":
        _check_commas(table)
    return table


def _without_notes(table: Table) -> tuple[list[Row], list[Row]]:
    """Part the rows from the comments, and from the sentences below the last amount."""
    filled = (at for at, row in enumerate(table.rows) if table.has_amount(row) and any(row.cells[1:]))
    last = max(filled, default=-1)
    rows: list[Row] = []
    notes: list[Row] = []
    for at, row in enumerate(table.rows):
        first = row.text(0)
        is_comment = first.startswith("# ") or (first.startswith("#") and not any(row.cells[1:]))
        is_comment |= first == "#" and table.separator == " "
        is_footer = at > last and _SENTENCE.fullmatch(table.text(row, "symbol") or first)
        (notes if is_comment or is_footer else rows).append(row)
    return rows, notes


def _check_notes(notes: Sequence[Row]) -> None:
    """Refuse a title or a note that changes what the amounts mean."""
    for row in notes:
        if plain_name(row.joined) in _SHORT_HEADINGS:
            raise InputError(f"{row.place} heads a list of shorts. Make each short negative, and delete that line.")
        if found := _SCALE.search(row.joined):
            raise InputError(
                f"{row.place} says {found[0]!r}, so amounts may be scaled. Write them in full, and delete that line."
            )


def _check_quotes(table: Table) -> None:
    """Refuse a cell that has swallowed the rows below it."""
    swallowed = re.compile(rf"\n(?=.*\d).*{re.escape(table.separator)}")
    for row in table.header, *table.rows:
        if any(swallowed.search(text_of(cell)) for cell in row.cells):
            raise InputError(f"{row.place} has a quote that runs on over other rows. Close it, or delete it.")


def _check_widths(table: Table) -> None:
    width = len(table.header.cells)
    for row in table.rows:
        if any(row.cells[width:]):
            raise InputError(
                f"{row.place} has more cells than the header. Write numbers like 1200.50, and put a cell that holds "
                f"{table.separator!r} in quotes."
            )
        if table.separator == " " and len(row.cells) < width:
            raise InputError(f"{row.place} has fewer cells than the header. Part the cells with commas, not spaces.")


def _check_commas(table: Table) -> None:
    """Refuse a number such as 1,200 whose comma has pushed its end into the next column."""
    rows = [row for row in table.rows if table.has_amount(row)]
    shortest = min((len(row.cells) for row in rows), default=0)
    names = table.places["symbol"], table.places.get("book")
    for row in rows:
        for column in table.amount_columns:
            start, end = row.text(column), row.text(column + 1)
            is_padded = end.startswith("0") and column + 1 not in names
            is_odd = is_padded or len(row.cells) > shortest or not table.header.text(column + 1)
            if is_odd and _BEFORE_COMMA.fullmatch(start) and _AFTER_COMMA.fullmatch(end):
                raise InputError(
                    f"{row.place} has '{start},{end}', which could be one number or two cells. Write numbers without "
                    "commas, and give every row as many cells as the header."
                )
