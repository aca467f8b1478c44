"""The *shape* of a real bar: where its open, high and low lie around its move. Simulated bars borrow these.

In logs, a shape is the open above the close before, the high above both closes, and the low below both. After a break
the bar's own open stands in for the close before, and the first figure is the open above the bar's own close.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.chain.kernel import nearest_seen
from wismc_dist.model.compiled.path_tables import Pools
from wismc_dist.model.jumps import jump_limit

_EDGES = np.append(0.0, 0.2 * 1.3 ** np.arange(23))  # between the sizes of moves, in local scales
_FIRST_BARS = 60  # whose mean starts the running size
_FLOOR = 0.05  # of the running size, as a share of the mean one


class Moves(NamedTuple):
    """Some paths' log returns, with each bar's time of day."""

    log_return: Floats  # [path, bar]
    profile: Floats  # of the size of returns
    after_break: Flags


class Loan(NamedTuple):
    """For each ``[path, bar]``: the real bar whose shape it takes, and by how much that is stretched."""

    rows: Ints
    ratios: Floats  # negative if the shape is turned upside down


@dataclass(frozen=True, eq=False, kw_only=True)
class BarShapes:
    """The shapes of a stock's real bars, grouped by the kind of their moves."""

    shapes: Floats  # [row; open, upper or lower]
    units: Floats  # [row]
    lenders: Pools  # by kind: rows
    floor: float

    @classmethod
    def of(cls, real: Moves, ranges: Floats | None, traded: Flags, random: np.random.Generator) -> Self:
        """Take one path of real moves, and ``ranges[open, high or low; bar]`` in logs above the close.

        A bar whose range is NaN borrows the shape of a like one. With no ranges, the shapes are a random walk's.
        """
        floor = _FLOOR * float(np.mean((np.abs(real.log_return[0]) / real.profile)[~real.after_break]))
        (kinds,), (units,) = _classified(real, floor)
        shapes = _random_walk_shapes(real, units, random) if ranges is None else _shapes_of(real, ranges)
        unknown = np.isnan(shapes.sum(axis=1))
        shapes = _bounded(shapes, np.abs(units), real.after_break, known=~unknown)
        found = cls(shapes=shapes, units=units, lenders=_by_kind(kinds, traded & ~unknown), floor=floor)
        rows, ratios = found._draw(kinds[unknown], units[unknown], random.random(np.count_nonzero(unknown)))
        lent = shapes[rows] * np.abs(ratios)[:, None]
        shapes[unknown] = np.where(ratios[:, None] > 0, lent, lent[:, [0, 2, 1]] * [-1, 1, 1])
        return replace(found, shapes=shapes.astype(np.float32))

    def like(self, moves: Moves, uniforms: Floats) -> Loan:
        """Draw for each simulated bar a real one with a like move, both in units of their local scale."""
        return self._draw(*_classified(moves, self.floor), uniforms)

    def prices(self, loan: Loan, closes: Floats, before: float, after_break: Flags, on_ticks: bool) -> Floats:
        """Return ``[open, high or low; path; bar]``. If the closes are ``on_ticks``, all prices count whole ticks."""
        from wismc_dist.model.compiled.bar_prices import lay_shapes

        prices = np.empty((3, *closes.shape))
        lay_shapes(self.shapes, loan.rows, loan.ratios, closes, before, after_break, on_ticks, prices)
        return prices

    def _draw(self, kinds: Ints, units: Floats, uniforms: Floats) -> Loan:
        places = self.lenders.start.take(kinds) + (uniforms * self.lenders.size.take(kinds)).astype(np.int64)
        rows = self.lenders.values.take(places).astype(np.int32)
        return Loan(rows, units / self.units.take(rows))


def _classified(moves: Moves, floor: float) -> tuple[Ints, Floats]:
    from wismc_dist.model.compiled.bar_prices import classify_moves

    log_return, profile, after_break = moves
    kinds, units = np.empty(log_return.shape, np.int64), np.empty(log_return.shape)
    first = np.flatnonzero(~after_break[: 2 * _FIRST_BARS])[:_FIRST_BARS]
    units[:, 0] = (np.abs(log_return[:, first]) / profile[first]).sum(axis=1) / max(len(first), 1)
    classify_moves(log_return, profile, after_break, _EDGES, floor, kinds, units)
    return kinds, units


def _by_kind(kinds: Ints, lends: Flags) -> Pools:
    """Group the rows that may lend. A kind with none takes the nearest size, or else the fullest of the other rows."""
    sizes = len(_EDGES) + 1
    pools = Pools.of(np.flatnonzero(lends) * 1.0, kinds[lends], 4 * sizes)
    counts = pools.size.reshape(-1, sizes)
    nearest = nearest_seen(counts > 0).reshape(counts.shape)
    nearest[~counts.any(axis=1)] = nearest[counts.sum(axis=1).argmax()]
    return pools.at(nearest.ravel())


def _shapes_of(real: Moves, ranges: Floats) -> Floats:
    opening, high, low = ranges
    before = -real.log_return[0]
    opening = np.where(np.isnan(opening), np.clip(before, low, high), opening)
    start = np.where(real.after_break, opening, before)
    first = np.where(real.after_break, opening, opening - before)
    return np.column_stack([first, high - np.maximum(start, 0), np.minimum(start, 0) - low])


def _bounded(shapes: Floats, scales: Floats, after_break: Flags, known: Flags) -> Floats:
    """Bound the wicks and the opens after a break as jumps are, so that a misprint does not come back in every path."""
    in_scales = shapes / scales[:, None]
    wick, opening = jump_limit(in_scales[known, 1:].ravel()), jump_limit(in_scales[known & after_break, 0])
    opens = np.where(after_break, np.clip(shapes[:, 0], -opening * scales, opening * scales), shapes[:, 0])
    return np.column_stack([opens, np.minimum(shapes[:, 1:], wick * scales[:, None])])


def _random_walk_shapes(real: Moves, units: Floats, random: np.random.Generator) -> Floats:
    """Draw the extremes of a Brownian bridge over each move. A bar after a break opens at its close."""
    size = np.abs(real.log_return[0]) * ~real.after_break
    variance = np.pi / 2 * units**2
    wicks = (np.sqrt(size**2 + 2 * variance * random.standard_exponential((2, len(size)))) - size) / 2
    return np.column_stack([np.zeros(len(size)), *wicks])
