"""Books of positions, and which modelled stock each position means."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.lists.entries import symbol_key

ONLY_BOOK = "book"  # the name of a book that was given none
_MOST_NAMED = 10
_NUMBERED = re.compile(r"(?:[A-Za-z]+[.:_])?0*(\d+)(?:[._ ][A-Za-z]+)?")  # 700, HK.00700 or 0700.HK


class Position(NamedTuple):
    """What is held of one stock, as money and as shares, which add up. A short is negative."""

    value: float = 0.0
    shares: float = 0.0

    def plus(self, other: "Position") -> "Position":
        """Add another lot of the same stock."""
        return Position(self.value + other.value, self.shares + other.shares)

    def at_price(self, price: float) -> float:
        """Return the position in money."""
        return self.value + self.shares * price


class Book(NamedTuple):
    """Some positions whose risk is measured together."""

    name: str
    positions: Mapping[str, Position]  # by symbol
    origin: str = ""  # the file that it came from, for messages

    def matched(self, symbols: Collection[str], reasons: Mapping[str, str] = {}) -> "Book":
        """Spell the symbols as the models do, and refuse one that has no model. ``reasons`` says why some have none."""
        spellings = defaultdict[str, list[str]](list)
        for symbol in symbols:
            spellings[symbol_key(symbol)].append(symbol)
        positions, unknown = defaultdict[str, Position](Position), []
        for written, position in self.positions.items():
            found = [written] if written in symbols else spellings.get(symbol_key(written), [])
            if not found and written.isdigit():
                found = _same_number(written, {*symbols, *reasons})
            if len(found) > 1:
                raise InputError(f"{self._title} holds {written}, which could be {' or '.join(found)}. Write it so.")
            if found and found[0] in symbols:
                positions[found[0]] = positions[found[0]].plus(position)
            elif any(position):
                unknown.append(found[0] if found else written)
        if unknown:
            raise self._without_models(unknown, symbols, reasons)
        return self._replace(positions=dict(sorted(positions.items())))

    @property
    def held(self) -> list[str]:
        """The symbols of the positions that are not zero."""
        return [symbol for symbol, position in self.positions.items() if any(position)]

    @property
    def _title(self) -> str:
        name = "The book" if self.name == ONLY_BOOK else f"The book {self.name}"
        return f"{self.origin}: {name}" if self.origin else name

    def _without_models(self, unknown: list[str], symbols: Collection[str], reasons: Mapping[str, str]) -> InputError:
        first = unknown[0]
        close = _same_number(first, symbols) or get_close_matches(first, symbols, 1)
        hint = f" {first}: {reasons[first]}" if first in reasons else f" Is {first} {close[0]}?" if close else ""
        return InputError(
            f"{self._title} holds {named(unknown)}, of which there is no model, so its risk is unknown.{hint} Spell "
            "each symbol as in the bars, and fit every stock that is held."
        )


def _same_number(written: str, symbols: Iterable[str]) -> list[str]:
    """List the symbols that have the same number, whatever their exchange and their leading zeros."""
    number = _NUMBERED.fullmatch(written)
    numbered = filter(None, map(_NUMBERED.fullmatch, symbols))
    return sorted(other[0] for other in numbered if number and other[1] == number[1])


def held_in(books: Iterable[Book]) -> list[str]:
    """List the symbols that any of some books holds."""
    return sorted({symbol for book in books for symbol in book.held})


def named(symbols: Collection[str]) -> str:
    """List the first few symbols, and count the rest."""
    rest = len(symbols) - _MOST_NAMED
    return ", ".join(list(symbols)[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
