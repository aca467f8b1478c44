"""The books of positions that a user gives."""

import os
from collections.abc import Mapping

from wismc_dist.errors import InputError
from wismc_dist.market.lists.books import ONLY_BOOK, Book, Position
from wismc_dist.market.lists.entries import Columns, entries_of

_COLUMNS = Columns({"symbol": ("symbol",), "value": ("value",)}, "'symbol,value' and then 'AAPL,250000'")


def read_books(source: object) -> list[Book]:
    """Read a file of positions, a dict or a pandas object."""
    if isinstance(source, Mapping):
        nested = all(isinstance(held, Mapping) for held in source.values())
        books = source if nested else {ONLY_BOOK: source}
        return [
            Book(str(name), {str(symbol): Position(float(value)) for symbol, value in held.items()})
            for name, held in books.items()
        ]
    positions: dict[str, Position] = {}
    for entry in entries_of(source, _COLUMNS):
        symbol = entry.cells["symbol"]
        positions[symbol] = positions.get(symbol, Position()).plus(Position(float(entry.cells["value"])))
    if not positions:
        raise InputError(f"{source} has no positions. Add some.")
    return [Book(ONLY_BOOK, positions, os.path.basename(str(source)))]
