"""Which symbol some new bars belong to, when they are named after their file."""

import re
from collections.abc import Collection
from typing import TypeAlias

from wismc_dist.market.bars import Bars
from wismc_dist.market.failures import Failure
from wismc_dist.market.store import Source

Named: TypeAlias = Bars | Source | Failure
_WORD = r"[^\W_]+"
_LONGEST_SUFFIX = 4  # letters, as in BTC-USDT
_PLAIN_WORDS = r"new|old|last|next|late|live|eod|day|week|bars?|data|copy|full|test|v\d+"


def stands_for(bars: Named, symbol: str) -> bool:
    """Whether bars with a name may be a symbol's: a word such as "later" names a file, and not another stock.

    A frame that names no symbol is called "data".
    """
    return is_named_after(bars, symbol) or symbol == "data" or (bars.symbol.islower() and not symbol.islower())


def is_named_after(bars: Named, symbol: str) -> bool:
    """Whether a name is the symbol, or is a file's and holds the symbol among plain words, as "JNJ_today" does.

    A name that is not in the file's path came from a column of symbols, and means what it says.
    """
    name = bars.symbol
    origin = name if isinstance(bars, Failure) else bars.origin
    if name.casefold() == symbol.casefold():
        return True
    if symbol not in name or not set(re.findall(_WORD, name)) <= set(re.findall(_WORD, origin)):
        return False
    rest, found = re.subn(rf"(?<![^\W_]){re.escape(symbol)}(?![^\W_])", " ", name, count=1)
    return bool(found) and not any(_may_be_of_a_ticker(word, symbol) for word in re.findall(_WORD, rest))


def owner_of(bars: Named, symbols: Collection[str]) -> str | None:
    """Return the one among some symbols that bars are named after, if there is just one."""
    if bars.symbol in symbols:
        return bars.symbol
    owners = [symbol for symbol in symbols if is_named_after(bars, symbol)]
    return owners[0] if len(owners) == 1 else None


def _may_be_of_a_ticker(word: str, symbol: str) -> bool:
    """Whether a word may make another instrument of a symbol, as in BRK.B, BTC-USD and ES_H2024."""
    if word.isdigit() or re.fullmatch(_PLAIN_WORDS, word, re.IGNORECASE):
        return False
    written_alike = word.isupper() or symbol.islower() or len(word) == 1
    return written_alike and (len(word) <= _LONGEST_SUFFIX or not word.isalpha())
