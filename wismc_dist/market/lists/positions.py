"""The books of positions that a user gives, in a file or in Python."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from wismc_dist.errors import InputError
from wismc_dist.market.lists.books import ONLY_BOOK, Book, Position
from wismc_dist.market.lists.grids import cell_of, file_name, frame_grid, grids_of, is_number, symbol_of
from wismc_dist.market.lists.lots import books_in
from wismc_dist.market.lists.position_columns import role_of
from wismc_dist.market.lists.position_tables import table_in
from wismc_dist.storage.location import Location

_FRAME = "The DataFrame"
_TICKERS = "SYM", "PCT", "RIC", "MV"  # that are also names of columns
_EXAMPLE = "{'AAPL': 250_000, 'MSFT': -100_000}"


def read_books(source: object) -> list[Book]:
    """Read a file, a DataFrame, money by symbol in a dict or a Series, or a dict of those by book."""
    if isinstance(source, str | os.PathLike | Location):
        place = source if isinstance(source, Location) else Location.of(source)
        title = file_name(place)
        books = books_in(table_in(grids_of(place), title), title)
    elif hasattr(source, "itertuples"):
        title = _FRAME
        books = _frame_books(source)
    elif _is_by_symbol(source):
        title = f"The {type(source).__name__}"
        books = _keyed_books(source, title)
    else:
        raise InputError(
            f"Cannot read positions from a {type(source).__name__}. Give the path of a file, a pandas DataFrame or "
            f"Series, or a dict like {_EXAMPLE}."
        )
    if not any(book.held for book in books):
        raise InputError(f"{title} has no positions. Give at least one symbol an amount that is not zero.")
    return books


def _is_by_symbol(source: object) -> bool:
    """Whether this is a dict or a Series."""
    return isinstance(source, Mapping) or (hasattr(source, "items") and hasattr(source, "to_frame"))


def _frame_books(frame: Any) -> list[Book]:
    """Read a long table, with a file's columns, or a wide one, with a row for each book."""
    names = [str(name) for name in (*frame.columns, *frame.index.names)]
    roles = {role_of(name) for name in names if name not in _TICKERS}
    if roles.isdisjoint({"symbol", "value", "shares", "weight"}):
        rows = frame.astype(object).iterrows()
        return _named_books([(name, row.dropna()) for name, row in rows], _FRAME)
    if "symbol" not in roles and frame.index.names == [None] and 0 not in frame.index:
        frame = frame.rename_axis("symbol")
    return books_in(table_in([frame_grid(frame, _FRAME)], _FRAME), "")


def _keyed_books(source: Any, title: str) -> list[Book]:
    if all(_is_by_symbol(held) for _, held in source.items()):
        return _named_books(list(source.items()), title)
    if hasattr(source, "to_frame"):
        _check_money(str(source.name), title)
    return [Book(ONLY_BOOK, _positions(source, title))]


def _named_books(named: Iterable[tuple[object, Any]], title: str) -> list[Book]:
    books = []
    for key, held in named:
        name = _name(key, title, "book")
        _check_money(name, f"{title}: a book")
        books.append(Book(name, _positions(held, f"{title}: the book {name}")))
    for book in books:
        if not book.positions:
            raise InputError(f"{title}: the book {book.name} has no positions. Fill it in, or leave it out.")
    for name, count in Counter(book.name for book in books).items():
        if count > 1:
            raise InputError(f"{title} has {count} books named {name}. Give each its own name.")
    return books


def _check_money(name: str, title: str) -> None:
    """Refuse amounts whose name says that they are not money."""
    if role_of(name) in ("shares", "weight"):
        raise InputError(f"{title} is named {name!r}, but must hold money. Give money, or a DataFrame with shares.")


def _positions(held: Any, title: str) -> dict[str, Position]:
    """Read money by symbol."""
    positions = defaultdict[str, Position](Position)
    for key, amount in held.items():
        symbol = _name(key, title, "symbol")
        if symbol == "0":
            raise InputError(f"{title} has row numbers in place of symbols. Key the money by symbol, like {_EXAMPLE}.")
        if not is_number(amount) or not math.isfinite(amount):
            raise InputError(f"{title} has {amount!r} for {symbol}. Give its money as a number, like {_EXAMPLE}.")
        positions[symbol] = positions[symbol].plus(Position(float(amount)))
    return dict(positions)


def _name(key: Any, title: str, kind: str) -> str:
    """Write a key as text. A book may be named by anything, such as a date."""
    is_usable = math.isfinite(key) if is_number(key) else isinstance(key, str) or (kind == "book" and key is not None)
    if is_usable and (name := symbol_of(cell_of(key))):
        return name
    raise InputError(f"{title} has {key!r} for a {kind}. Name each {kind} with text.")
