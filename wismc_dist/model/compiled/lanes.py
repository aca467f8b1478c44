"""The scoring simulator: 32 replications step side by side, and their lagged products are summed.

A lane is one replication of one model. Lanes never mix, so a replication comes out the same whatever
runs beside it. Only one block of the path is ever held.

`simulate` steps the chain alone, and needs no values. `simulate_paths` steps the process that `paths.py` simulates:
it draws each bar's value too, and moves the reverting index. It draws a state as a quantile, and not from an alias
table, so that two models which are given the same random numbers have like paths.
"""

from typing import Any, NamedTuple

from numpy import float32, float64, uint32

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.lookups import gather, gather_rows, look_up, quantile_of
from wismc_dist.model.compiled.products import Products, add_products
from wismc_dist.model.compiled.shape import BLOCK, LANES
from wismc_dist.model.compiled.vectors import absolute, convert, load, store, where, zeros


class Tables(NamedTuple):
    """The indices of all lanes, whose models share their states."""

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
    totals: Floats  # [2, lane]: the sums of the sizes so far, and of their squares


class CellTables(NamedTuple):
    """What the lanes need to step the chain alone."""

    aliases: Ints  # [node, slot]: the law of the next bar's state
    slot_bits: int
    cells: Ints  # [cell, 4]: the node at which a sojourn starts, and as floats a bar's mean size and mean square


class ValueTables(NamedTuple):
    """What the lanes need to draw values. They share their series, and so its `Reversion`."""

    cumulative: Floats  # [node, state]: the chances of the next state, summed and padded as rows of edges
    first: Ints  # [cell, bin]: the node at which a sojourn starts
    pools: Ints  # [cell, bin, 4]: where the pool starts among the values, and as a float its size over 2**23
    values: Floats
    bin_edges: Floats
    kappa: float
    echo: float
    anchor: float
    floor: float
    ceiling: float


class Sizing(NamedTuple):
    """A bar's size is ``(|x| ** power - mean) * scale``, where ``x`` is its value, or else its state's."""

    of_states: bool
    state_sizes: Floats  # [state]: the sizes of their values, padded to whole registers
    power: int
    mean: float
    scale: float


class Reverting(NamedTuple):
    """Where each lane's reverting index stands. See `ChainState`."""

    bin: Ints
    deviation: Floats
    excess: Floats


@inlined
def _load_words(generator: Ints) -> Any:
    a, b = load(generator, 0, LANES), load(generator, LANES, LANES)
    return a, b, load(generator, 2 * LANES, LANES), load(generator, 3 * LANES, LANES)


@inlined
def _draw(words: Any) -> Any:
    """Return 32 random bits for each lane, and the generator's next words: xoshiro128++, by Blackman and Vigna."""
    a, b, c, d = words
    draw = a + d
    draw = (draw << 7 | draw >> 25) + a
    c, d = c ^ a, d ^ b
    return draw, (a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21)


@inlined
def _next_state(tables: CellTables, node: Any, draw: Any) -> Any:
    slot = draw >> 32 - tables.slot_bits
    entry = gather(tables.aliases, (node << tables.slot_bits) + slot)
    return where((draw << 8 | 255) < entry, slot, entry & 255)


@inlined
def _next_index(tables: Tables, index: Any, square: Any) -> Any:
    return index * load(tables.decay, 0, LANES) + square * load(tables.weight, 0, LANES)


@inlined
def _cell(tables: Tables, state: Any, index: Any) -> Any:
    cell = state * tables.levels + load(tables.origin, 0, LANES)
    for level in range(tables.levels - 1):
        cell = where(load(tables.edges, level * LANES, LANES) < index, cell + 1, cell)
    return cell


@inlined
def _pause(walkers: Walkers, words: Any, state: Any, node: Any, index: Any, totals: Any) -> None:
    """Put the lanes back in memory at the end of a block."""
    for word in range(4):
        store(walkers.generator, word * LANES, words[word])
    store(walkers.state, 0, state)
    store(walkers.node, 0, node)
    store(walkers.indices, 0, index)
    for moment in range(2):
        so_far = load(walkers.totals, moment * LANES, LANES)
        store(walkers.totals, moment * LANES, so_far + convert(totals[moment], float64))


@inlined
def _walk(tables: Tables, chains: CellTables, walkers: Walkers, sizes: Floats, start: int, stop: int) -> None:
    """Step every lane once for each row of ``sizes[start:stop]``, and write the bar's mean size there."""
    words = _load_words(walkers.generator)
    state, node = load(walkers.state, 0, LANES), load(walkers.node, 0, LANES)
    index = load(walkers.indices, 0, LANES)
    total, total_square = zeros(LANES), zeros(LANES)
    for bar in range(start, stop):
        draw, words = _draw(words)
        drawn = _next_state(chains, node, draw)
        index = _next_index(tables, index, look_up(tables.squares, drawn))
        first, size, size_square = gather_rows(chains.cells, _cell(tables, drawn, index))
        state, node = drawn, where(drawn == state, node + 1, first)
        store(sizes, bar * LANES, size)
        total, total_square = total + size, total_square + size_square
    _pause(walkers, words, state, node, index, (total, total_square))


@kernel
def simulate(tables: Tables, chains: CellTables, walkers: Walkers, products: Products, bars: int) -> None:
    """Simulate ``bars`` more bars of each lane's chain, block by block, and add up their lagged products."""
    for done in range(0, bars, BLOCK):
        count = min(BLOCK, bars - done)
        _walk(tables, chains, walkers, products.sizes, products.lags, products.lags + count)
        add_products(products, count)


@inlined
def _draw_value(drawing: ValueTables, pool: Any, draw: Any, excess: Any) -> Any:
    """Pick one of a pool's values, and cut it so that the level stays between the floor and the ceiling."""
    start, size, _ = gather_rows(drawing.pools, pool)
    value = gather(drawing.values, start + convert(convert(draw >> 9, float32) * size, uint32))
    least, most = zeros(LANES) + drawing.floor - excess, zeros(LANES) + drawing.ceiling - excess
    value = where(value < least, least, value)
    return where(value > most, most, value)


@inlined
def _bin(drawing: ValueTables, deviation: Any, excess: Any, value: Any) -> Any:
    binned = deviation + value * drawing.echo + (excess - deviation) * drawing.anchor
    found = convert(zeros(LANES), uint32)
    for edge in drawing.bin_edges:
        found = where(binned > edge, found + 1, found)
    return found


@inlined
def _walk_paths(
    tables: Tables, drawing: ValueTables, sizing: Sizing, walkers: Walkers, reverting: Reverting, sizes: Floats
) -> None:
    """Step every lane once for each row of ``sizes``, and write the size of the bar there."""
    words = _load_words(walkers.generator)
    state, node = load(walkers.state, 0, LANES), load(walkers.node, 0, LANES)
    index, in_bin = load(walkers.indices, 0, LANES), load(reverting.bin, 0, LANES)
    deviation, excess = load(reverting.deviation, 0, LANES), load(reverting.excess, 0, LANES)
    total, total_square = zeros(LANES), zeros(LANES)
    for bar in range(len(sizes)):
        draw, words = _draw(words)
        drawn = quantile_of(drawing.cumulative, node, convert(draw >> 8, float32) * 2.0**-24)
        index = _next_index(tables, index, look_up(tables.squares, drawn))
        rows = _cell(tables, drawn, index) * (len(drawing.bin_edges) + 1)

        draw, words = _draw(words)
        value = _draw_value(drawing, rows + in_bin, draw, excess)
        deviation, excess = deviation * drawing.kappa + value, excess + value
        in_bin = _bin(drawing, deviation, excess, value)
        state, node = drawn, where(drawn == state, node + 1, gather(drawing.first, rows + in_bin))

        size = look_up(sizing.state_sizes, drawn) if sizing.of_states else absolute(value)
        size = ((size if sizing.power == 1 else size * size) - sizing.mean) * sizing.scale
        store(sizes, bar * LANES, size)
        total, total_square = total + size, total_square + size * size
    _pause(walkers, words, state, node, index, (total, total_square))
    store(reverting.bin, 0, in_bin)
    store(reverting.deviation, 0, deviation)
    store(reverting.excess, 0, excess)


@kernel
def simulate_paths(
    tables: Tables,
    drawing: ValueTables,
    sizing: Sizing,
    walkers: Walkers,
    reverting: Reverting,
    products: Products,
    bars: int,
) -> None:
    """Simulate ``bars`` more bars of each lane's path, block by block, and add up their lagged products."""
    for done in range(0, bars, BLOCK):
        count = min(BLOCK, bars - done)
        _walk_paths(tables, drawing, sizing, walkers, reverting, products.sizes[products.lags :][:count])
        add_products(products, count)
