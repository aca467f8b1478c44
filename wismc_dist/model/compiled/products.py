"""Sums of lagged products, block by block, for every lane at once.

The sums come from three correlations of half the length and half the lags, which is three quarters of
the multiply-adds (the two-phase fast FIR algorithm). With ``x0, x1`` a pair of new bars, and
``y0, y1, y2`` the three bars that start ``k`` bars before it::

    lag k:      x0 y0 + x1 y1  =  (x0 + x1) y1  +  x0 (y0 - y1)
    lag k - 1:  x0 y1 + x1 y2  =  (x0 + x1) y1  +  x1 (y2 - y1)
"""

from typing import NamedTuple

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.jit import inlined
from wismc_dist.model.compiled.shape import LANES, TILE, UNROLL
from wismc_dist.model.compiled.vectors import load, multiply_add, store, tile, widen, zeros

_WIDTH = TILE * LANES


class Products(NamedTuple):
    """Buffers and running sums. The last axis of each is the lane."""

    lags: int  # a multiple of 2 * TILE
    sizes: Floats  # [lags + BLOCK + 1]: the latest bars, then the new block
    new: Floats  # [BLOCK / 2]: one phase's left factors
    old: Floats  # [(lags + BLOCK) / 2]: its right factors
    sums: Floats  # [3, lags / 2]: each phase's sums, from the longest lag down


@inlined
def _correlate(products: Products, pairs: int, sums: Floats) -> None:
    for shift in range(0, len(sums), TILE):
        total = zeros(_WIDTH)
        for start in range(0, pairs, UNROLL):
            for step in range(UNROLL):
                new = tile(load(products.new, (start + step) * LANES, LANES), TILE)
                total = multiply_add(new, load(products.old, (start + step + shift) * LANES, _WIDTH), total)
        store(sums, shift * LANES, load(sums, shift * LANES, _WIDTH) + widen(total))


@inlined
def add_products(products: Products, count: int) -> None:
    """Add the products of the block's first ``count`` bars, then keep the latest bars for the next block."""
    sizes, lags = products.sizes, products.lags
    pairs = (count + 2 * UNROLL - 1) // (2 * UNROLL) * UNROLL
    for bar in range(lags + count, lags + 2 * pairs + 1):
        store(sizes, bar * LANES, zeros(LANES))
    for phase in range(3):
        for pair in range(pairs):
            x0, x1 = load(sizes, (lags + 2 * pair) * LANES, LANES), load(sizes, (lags + 2 * pair + 1) * LANES, LANES)
            store(products.new, pair * LANES, x0 + x1 if phase == 0 else x0 if phase == 1 else x1)
        for pair in range(pairs + lags // 2):
            y1 = load(sizes, (2 * pair + 1) * LANES, LANES)
            outer = load(sizes, (2 * pair + (phase & 2)) * LANES, LANES)
            store(products.old, pair * LANES, y1 if phase == 0 else outer - y1)
        _correlate(products, pairs, products.sums[phase])
    for bar in range(lags):
        store(sizes, bar * LANES, load(sizes, (bar + count) * LANES, LANES))
