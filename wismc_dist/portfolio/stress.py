"""Reading a stress: the returns at which some stocks are fixed."""

import re
from collections.abc import Collection, Iterable, Mapping
from numbers import Real

from wismc_dist.errors import InputError
from wismc_dist.market.lists.books import Book, Position
from wismc_dist.portfolio.scenarios import MOST_GAIN, Stress

_MOVE = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(%?)\s*")


def parse_stress(texts: Iterable[str]) -> dict[str, str]:
    """Split flags such as ``GS=-10%,HAL=5%``."""
    moves: dict[str, str] = {}
    for part in (part for text in texts for part in text.split(",")):
        symbol, _, move = (own.strip() for own in part.rpartition("="))
        if not symbol or symbol in moves:
            raise InputError(f"--stress has {part!r}. Name each stock once, as in GS=-10%,HAL=5%.")
        moves[symbol] = move
    return moves


def checked_stress(moves: Mapping[str, object], symbols: Collection[str]) -> Stress:
    """Return simple returns by the models' own symbols."""
    if not hasattr(moves, "items"):
        raise InputError(f'A stress is a dict of returns by symbol, such as {{"GS": -0.1}}, and not {moves!r}.')
    stress: dict[str, float] = {}
    for written, move in moves.items():
        symbol = _matched(str(written), symbols)
        if symbol in stress:
            raise InputError(f"The stress names {symbol} twice. Keep one.")
        stress[symbol] = _simple_return(symbol, move)
    return dict(sorted(stress.items()))


def _matched(written: str, symbols: Collection[str]) -> str:
    try:
        return Book("", {written: Position(1.0)}).matched(symbols).held[0]
    except InputError:
        raise InputError(f"The stress names {written}, of which there is no model. Spell it as in the bars.") from None


def _simple_return(symbol: str, move: object) -> float:
    value = float(move) if isinstance(move, Real) and not isinstance(move, bool) else None
    if isinstance(move, str) and (found := _MOVE.fullmatch(move.replace("\N{MINUS SIGN}", "-"))):
        number = float(found[1])
        value = number / 100 if found[2] else number if abs(number) < 1 else None
    if value is None or not -1 < value <= MOST_GAIN:
        raise InputError(
            f"The stress of {symbol} is {move!r}. Give a return above -100% and up to {MOST_GAIN:.0%}, such as -10% or "
            "-0.1."
        )
    return value
