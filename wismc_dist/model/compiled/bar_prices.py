"""A bar's four prices: closes in whole ticks, and the open, high and low around them."""

import numpy as np
from numpy import uintp

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.stepping import below

OPEN, UPPER, LOWER = range(3)  # of a bar's shape
HIGH, LOW = UPPER, LOWER  # of its prices
_CATCH_UP = 0.005
_LEANING = 0.002  # ticks by which rounding leans down, for each tick that it has added to the moves
_DECAY = 0.97  # of the running size of the moves


@kernel
def round_moves(exact: Floats, before: float, shown_before: float, shown: Floats) -> None:
    """Turn prices ``[path, bar]``, in units of the tick, into whole ticks.

    Rounding each price would add a bounce that a strategy could trade. So each move is rounded, with a little of the
    gap that earlier rounding has left, which takes some hours to close. Moves of under half a tick are saved up until
    they make a whole one. A bar that does not move still does not. Where many moves are rounded up to one tick, the
    larger ones lean down, so that the path keeps its volatility as far as it can.
    """
    for path in range(len(exact)):
        last, ticks, saved, lean = before, shown_before, 0.0, 0.0
        for bar in range(exact.shape[1]):
            price = exact[path, bar]
            move = (price - last + _CATCH_UP * (last - ticks)) * (price != last)
            whole = np.copysign(max(np.rint(abs(move) - lean), 1.0 * (abs(move) > 0.5)), move)
            saved += move * (whole == 0)
            whole, saved = whole + np.trunc(saved), saved - np.trunc(saved)
            lean = min(max(lean + _LEANING * (abs(whole) - abs(price - last)), 0.0), 0.5)
            last, ticks = price, max(ticks + whole, 1.0)
            shown[path, bar] = ticks


@kernel
def classify_moves(
    moves: Floats, profile: Floats, after_break: Flags, edges: Floats, floor: float, kinds: Ints, units: Floats
) -> None:
    """Give each move ``[path, bar]`` its kind, and its unit: the local scale, with the sign of the latest move.

    A kind is a break or not, a turn against the move before or not, and a size among the ``edges``. ``units[:, 0]``
    holds the running size to begin with.
    """
    for path in range(len(moves)):
        size, sign = units[path, 0], 1.0
        for bar in range(moves.shape[1]):
            move, scale = moves[path, bar], max(size, floor) * profile[bar]
            turns = move * sign < 0
            sign *= 1 - 2 * turns
            kinds[path, bar] = (2 * after_break[bar] + turns) * (len(edges) + 1) + below(edges, abs(move) / scale)
            units[path, bar] = sign * scale
            if not after_break[bar]:
                size = _DECAY * size + (1 - _DECAY) * abs(move) / profile[bar]


@inlined
def _moved(price: float, share: float, on_ticks: bool) -> float:
    """Move a price by about a log return, and never to 0."""
    moved = price * (1 + max(share, 0.0)) / (1 - min(share, 0.0))
    return max(np.rint(moved), 1.0) if on_ticks else moved


@kernel
def lay_shapes(
    shapes: Floats,
    rows: Ints,
    ratios: Floats,
    closes: Floats,
    before: float,
    after_break: Flags,
    on_ticks: bool,
    out: Floats,
) -> None:
    """Fill ``out[open, high or low; path; bar]`` with the ``shapes`` of some real ``rows``, times their ``ratios``.

    A negative ratio turns a shape upside down, and one of 0 leaves the bar flat.
    """
    for path in range(len(closes)):
        start = before
        for bar in range(closes.shape[1]):
            shape, ratio, close = shapes[uintp(rows[path, bar])], ratios[path, bar], closes[path, bar]
            if ratio == 0:
                start = close
            opening = _moved(close if after_break[bar] else start, ratio * shape[OPEN], on_ticks)
            if after_break[bar]:
                start = opening
            is_mirrored = ratio < 0
            upper, lower = shape[uintp(UPPER + is_mirrored)], shape[uintp(LOWER - is_mirrored)]
            high = max(_moved(max(start, close), abs(ratio) * upper, on_ticks), close)
            low = min(_moved(min(start, close), -abs(ratio) * lower, on_ticks), close)
            out[OPEN, path, bar], out[HIGH, path, bar], out[LOW, path, bar] = min(max(opening, low), high), high, low
            start = close
