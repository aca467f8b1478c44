"""From the rows of a table to books."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

from wismc_dist.errors import InputError
from wismc_dist.market.lists.amounts import amount_of, is_blank, number_in, proven_mark
from wismc_dist.market.lists.books import ONLY_BOOK, Book, Position
from wismc_dist.market.lists.currencies import currencies_meant, without_currency
from wismc_dist.market.lists.grids import Row, symbol_of
from wismc_dist.market.lists.position_tables import Table
from wismc_dist.market.lists.sides import check_side, is_short, with_side_column
from wismc_dist.market.lists.totals import Lot, is_clearly_total, without_totals

_PRICES = re.compile("(?i)price|cost")


def books_in(table: Table, origin: str) -> list[Book]:
    """Add up a table's lots by book and by symbol."""
    table = with_side_column(table)
    marks = _decimal_marks(table)
    rows = [row for row in table.rows if table.has_amount(row) or not is_clearly_total(row, table.text(row, "symbol"))]
    by_book = defaultdict[str, list[Lot]](list)
    for lot in without_totals([_lot(table, row, marks) for row in rows]):
        check_side(table, lot)
        by_book[lot.book.casefold().rstrip(".")].append(lot)
    if "" in by_book and len(by_book) > 1:
        raise InputError(f"{by_book[''][0].row.place} names no book, but other rows do. Fill it in.")
    for lots in by_book.values():
        _check_currencies(table, lots)
    return [_book(lots, origin) for lots in by_book.values()]


def _decimal_marks(table: Table) -> dict[int, str]:
    """Find each amount's decimal mark from its own column, or else from the other amounts and the prices."""
    own = {column: proven_mark(table.rows, column) for column in table.amount_columns}
    seen = set(own.values())
    for column in table.other_columns:
        if _PRICES.search(table.header.text(column)):
            with suppress(InputError):  # prices with both marks prove nothing
                seen.add(proven_mark(table.rows, column))
    seen.discard("")
    shared = seen.pop() if len(seen) == 1 else ""
    return {column: mark or shared for column, mark in own.items()}


def _lot(table: Table, row: Row, marks: Mapping[int, str]) -> Lot:
    symbol = symbol_of(row.cell(table.places["symbol"]))
    if not table.has_amount(row):
        raise InputError(f"{row.place} has {symbol or row.joined!r} and no amount. Fill it in, or delete the row.")
    columns = {role: table.places.get(role) for role in ("value", "shares")}
    written = {
        role: number_in(row, column, marks[column], table.separator)
        for role, column in columns.items()
        if column is not None and not is_blank(row.cell(column))
    }
    amounts = {role: -abs(amount) if is_short(table, row) else amount for role, amount in written.items()}
    return Lot(row, table.text(row, "book"), symbol, amounts)


def _check_currencies(table: Table, lots: Sequence[Lot]) -> None:
    seen: set[str] = set()
    for lot in lots:
        seen |= _currencies(table, lot)
        if len(seen) > 1:
            raise InputError(
                f"{lot.row.place} puts {' and '.join(sorted(seen))} in one book, and currencies are not converted. "
                "Give every value in one currency, or keep a book for each."
            )


def _currencies(table: Table, lot: Lot) -> frozenset[str]:
    """Name a lot's currency. A header such as Value (USD) outranks a column of the currencies that stocks trade in."""
    column = table.places[lot.role]
    mark = amount_of(lot.row.cell(column)).currency
    if mark and lot.role == "shares":
        raise InputError(f"{lot.row.place} has money, {lot.row.text(column)!r}, for shares. Name the column value.")
    _, in_header = without_currency(table.header.text(column))
    in_row = table.text(lot.row, "currency")
    return currencies_meant(mark, in_header or ("" if is_blank(in_row) else in_row))


def _book(lots: Sequence[Lot], origin: str) -> Book:
    positions = defaultdict[str, Position](Position)
    for lot in lots:
        positions[lot.symbol] = positions[lot.symbol].plus(Position(**{lot.role: lot.amount}))
    return Book(lots[0].book or ONLY_BOOK, dict(positions), origin)
