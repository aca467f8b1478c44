"""The scoring simulator: 32 replications step side by side, and their lagged products are summed.

A lane is one replication of one model. Lanes never mix, so a replication comes out the same whatever
runs beside it. Only one block of the path is ever held.
"""

from typing import NamedTuple

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.lookups import gather, gather_rows, look_up
from wismc_dist.model.compiled.products import Products, add_products
from wismc_dist.model.compiled.shape import BLOCK, LANES
from wismc_dist.model.compiled.vectors import load, store, where, widen, zeros


class Tables(NamedTuple):
    """The models of all lanes, which share their states."""

    aliases: Ints  # [node, slot]: the law of the next bar's state
    slot_bits: int
    cells: Ints  # [cell, 4]: the node at which a sojourn starts, and as floats a bar's mean size and mean square
    squares: Floats  # [state]: what a bar adds to the index, padded to whole registers
    levels: int
    edges: Floats  # [level - 1, lane], padded with infinity
    decay: Floats  # [lane]
    weight: Floats  # [lane]: 1 - decay
    origin: Ints  # [lane]: the first cell of the lane's model


class Walkers(NamedTuple):
    """Where each lane stands."""

    generator: Ints  # [4, lane]
    state: Ints
    node: Ints
    indices: Floats
    totals: Floats  # [2, lane]: the sums of both moments so far


@inlined
def _walk(tables: Tables, walkers: Walkers, sizes: Floats, start: int, stop: int) -> None:
    """Step every lane once for each row of ``sizes[start:stop]``, and write the bar's mean size there."""
    words = walkers.generator
    a, b = load(words, 0, LANES), load(words, LANES, LANES)
    c, d = load(words, 2 * LANES, LANES), load(words, 3 * LANES, LANES)
    state, node = load(walkers.state, 0, LANES), load(walkers.node, 0, LANES)
    index = load(walkers.indices, 0, LANES)
    total, total_square = zeros(LANES), zeros(LANES)
    for bar in range(start, stop):
        draw = a + d  # xoshiro128++, by Blackman and Vigna
        draw = (draw << 7 | draw >> 25) + a
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21

        slot = draw >> 32 - tables.slot_bits
        entry = gather(tables.aliases, (node << tables.slot_bits) + slot)
        drawn = where((draw << 8 | 255) < entry, slot, entry & 255)

        square = look_up(tables.squares, drawn)
        index = index * load(tables.decay, 0, LANES) + square * load(tables.weight, 0, LANES)
        cell = drawn * tables.levels + load(tables.origin, 0, LANES)
        for level in range(tables.levels - 1):
            cell = where(load(tables.edges, level * LANES, LANES) < index, cell + 1, cell)

        first, size, size_square = gather_rows(tables.cells, cell)
        state, node = drawn, where(drawn == state, node + 1, first)
        store(sizes, bar * LANES, size)
        total, total_square = total + size, total_square + size_square
    store(words, 0, a)
    store(words, LANES, b)
    store(words, 2 * LANES, c)
    store(words, 3 * LANES, d)
    store(walkers.state, 0, state)
    store(walkers.node, 0, node)
    store(walkers.indices, 0, index)
    store(walkers.totals, 0, load(walkers.totals, 0, LANES) + widen(total))
    store(walkers.totals, LANES, load(walkers.totals, LANES, LANES) + widen(total_square))


@kernel
def simulate(tables: Tables, walkers: Walkers, products: Products, bars: int) -> None:
    """Simulate ``bars`` more bars in each lane, block by block, and add up their lagged products."""
    for done in range(0, bars, BLOCK):
        count = min(BLOCK, bars - done)
        _walk(tables, walkers, products.sizes, products.lags, products.lags + count)
        add_products(products, count)
