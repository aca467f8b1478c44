"""Sums of lagged products, block by block, for every lane at once.

The sums come from three correlations of half the length and half the lags, which is three quarters of
the multiply-adds (the two-phase fast FIR algorithm). With ``x0, x1`` a pair of new bars, and
``y0, y1, y2`` the three bars that start ``k`` bars before it::

    lag k:      x0 y0 + x1 y1  =  (x0 + x1) y1  +  x0 (y0 - y1)
    lag k - 1:  x0 y1 + x1 y2  =  (x0 + x1) y1  +  x1 (y2 - y1)
"""

from typing import NamedTuple

from numpy import float64

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.jit import inlined
from wismc_dist.model.compiled.processor import REGISTER
from wismc_dist.model.compiled.shape import LANES
from wismc_dist.model.compiled.vectors import convert, load, multiply_add, store, tile, zeros

TILE = 10  # lags whose sums stay in registers together: enough to hide a multiply-add's latency
_UNROLL = 4  # bars that share their loads. With the tile's ten and one to load into, that fills 15 of AVX2's 16.
_MOST, _REST = 8, TILE - 8  # the tile as two vectors, whose widths must be powers of two
_WIDE, _NARROW = _MOST * REGISTER, _REST * REGISTER


class Products(NamedTuple):
    """Buffers and running sums. The factors hold one register of lanes at a time, so that they fit the first cache."""

    lags: int  # a multiple of 2 * TILE
    sizes: Floats  # [lags + BLOCK + 1, lane]: the latest bars, then the new block
    factors: Floats  # [5, (lags + BLOCK) / 2, REGISTER]: y0 + y1, y0, y1, y0 - y1 and y2 - y1 for each pair of bars
    sums: Floats  # [3, LANES / REGISTER, lags / 2, REGISTER]: each phase's sums, from the longest lag down


@inlined
def _factor(products: Products, pairs: int, lane: int) -> None:
    """Lay out the factors for the lanes from ``lane`` on."""
    sizes, factors, row = products.sizes, products.factors, products.factors.shape[1] * REGISTER
    y0 = load(sizes, lane, REGISTER)
    for pair in range(pairs + products.lags // 2):
        y1 = load(sizes, (2 * pair + 1) * LANES + lane, REGISTER)
        y2 = load(sizes, (2 * pair + 2) * LANES + lane, REGISTER)
        at = pair * REGISTER
        store(factors, at, y0 + y1)
        store(factors, at + row, y0)
        store(factors, at + 2 * row, y1)
        store(factors, at + 3 * row, y0 - y1)
        store(factors, at + 4 * row, y2 - y1)
        y0 = y2


@inlined
def _correlate(new: Floats, old: Floats, pairs: int, sums: Floats) -> None:
    for shift in range(0, len(sums) * REGISTER, TILE * REGISTER):
        most, rest = zeros(_WIDE), zeros(_NARROW)
        for start in range(0, pairs, _UNROLL):
            for step in range(_UNROLL):
                at = (start + step) * REGISTER
                factor = load(new, at, REGISTER)
                most = multiply_add(tile(factor, _MOST), load(old, at + shift, _WIDE), most)
                rest = multiply_add(tile(factor, _REST), load(old, at + shift + _WIDE, _NARROW), rest)
        store(sums, shift, load(sums, shift, _WIDE) + convert(most, float64))
        store(sums, shift + _WIDE, load(sums, shift + _WIDE, _NARROW) + convert(rest, float64))


@inlined
def add_products(products: Products, count: int) -> None:
    """Add the products of the block's first ``count`` bars, then keep the latest bars for the next block."""
    sizes, lags = products.sizes, products.lags
    pairs = (count + 2 * _UNROLL - 1) // (2 * _UNROLL) * _UNROLL
    for bar in range(lags + count, lags + 2 * pairs + 1):
        store(sizes, bar * LANES, zeros(LANES))
    for lane in range(0, LANES, REGISTER):
        _factor(products, pairs, lane)
        for phase in range(3):
            new, old = products.factors[phase, lags // 2 :], products.factors[phase + 2]
            _correlate(new, old, pairs, products.sums[phase, lane // REGISTER])
    for bar in range(lags):
        store(sizes, bar * LANES, load(sizes, (bar + count) * LANES, LANES))
