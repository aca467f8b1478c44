"""Ranking real bars under a chain, and driving a chain by ranks. Each is the other's inverse."""

from numpy import uintp

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import ABREAST, Pools, RankedBars, RankTables
from wismc_dist.model.compiled.stepping import Place, below, bounded, enter, node_of, read_place, settle, write_place


@inlined
def _count_below(values: Floats, start: int, size: int, value: float) -> int:
    """Count those of some sorted values that are below one, without a branch that depends on it."""
    first = start
    while size > 1:
        half = size // 2
        first += half * (values[uintp(first + half - 1)] < value)
        size -= half
    return first - start + (values[uintp(first)] < value)


@kernel
def rank_in_pools(pools: Pools, pool: Ints, values: Floats, above: Floats, ties: Floats, shares: Floats) -> None:
    """Find the share of each value's sorted pool that lies below it. ``above`` holds the next larger numbers.

    The uniform numbers ``ties`` place a value among those that equal it.
    """
    for bar in range(len(values)):
        start, size = pools.start[pool[bar]], pools.size[pool[bar]]
        lower = _count_below(pools.values, start, size, values[bar])
        is_alone = lower + 1 >= size or pools.values[uintp(start + lower + 1)] > values[bar]
        equal = min(size - lower, 1) if is_alone else _count_below(pools.values, start, size, above[bar]) - lower
        shares[bar] = (lower + ties[bar] * equal) / size


@inlined
def _quantile(tables: RankTables, at: Place, rank: float) -> tuple[int, float, int, float]:
    """Return the state at a quantile of the next bar's law, what `enter` gives for it, and the value.

    The rank picks the state, and what that leaves of it picks the value.
    """
    chain, node = tables.chain, node_of(tables.chain.law, at)
    state = below(tables.chances, rank, node) - 1
    lower, upper = tables.chances[uintp(node), uintp(state)], tables.chances[uintp(node), uintp(state + 1)]
    index, cell = enter(chain, at, state)
    start, size = chain.pools.start[uintp(cell + at.bin)], chain.pools.size[uintp(cell + at.bin)]
    place = min(int((rank - lower) / (upper - lower) * size), size - 1)
    return state, index, cell, float(chain.pools.values[uintp(start + place)])


@inlined
def _mirrored(tables: RankTables, at: Place) -> Place:
    """Return where a chain of returns would stand if each of its moves had gone the other way."""
    bins, levels = tables.chain.bins, tables.chain.levels
    state, level, entry_bin = tables.mirror[at.state], at.row // bins % levels, at.row % bins
    row = (state * levels + level) * bins + bins - 1 - entry_bin
    return Place(state, row, at.age, bins - 1 - at.bin, at.mean_square, -at.deviation, -at.excess)


@kernel
def drive_returns(
    tables: RankTables,
    places: Ints,
    memories: Floats,
    real: RankedBars,
    rows: Ints,
    signs: Ints,
    in_step: Flags,
    out: Floats,
) -> None:
    """Fill ``out[path, bar]`` by the ranks of the real bars ``rows[path, bar]``. ``in_step[path]`` is scratch.

    Where the sign is negative, the chain runs in a mirror. A *block* is a run of real bars in their order. Once the
    chain has moved the same way as its block, it is *in step*: where the rank would then go another way, it takes the
    real value. A few paths take turns bar by bar, so that one hides another's wait for memory.
    """
    paths, bars = rows.shape
    for lead in range(0, paths, ABREAST):
        for column in range(bars):
            for turn in range(lead, min(lead + ABREAST, paths)):
                path, bar, before = uintp(turn), uintp(column), uintp(max(column - 1, 0))
                at, row, sign = read_place(places[path], memories[path]), rows[path, bar], signs[path, bar]
                is_in_step = in_step[path] and row == rows[path, before] + 1
                if sign != (signs[path, before] if column else 1):
                    at, is_in_step = _mirrored(tables, at), False

                state, index, cell, value = _quantile(tables, at, real.ranks[uintp(row), 0])
                actual = float(real.returns[uintp(row)])
                if is_in_step and ((value > 0) != (actual > 0)) | ((value < 0) != (actual < 0)):
                    state, value = int(real.states[uintp(row)]), actual
                    index, cell = enter(tables.chain, at, state)
                out[path, bar], in_step[path] = sign * value, is_in_step | (value * actual > 0)

                at = settle(tables.chain, at, state, index, cell, value)
                write_place(
                    _mirrored(tables, at) if column == bars - 1 and sign < 0 else at, places[path], memories[path]
                )


@kernel
def drive_volume(tables: RankTables, places: Ints, memories: Floats, real: RankedBars, rows: Ints, out: Floats) -> None:
    """Fill ``out[path, bar]`` by the ranks of the volume of the real bars ``rows[path, bar]``."""
    paths, bars = rows.shape
    for lead in range(0, paths, ABREAST):
        for column in range(bars):
            for turn in range(lead, min(lead + ABREAST, paths)):
                path, bar = uintp(turn), uintp(column)
                at = read_place(places[path], memories[path])
                state, index, cell, value = _quantile(tables, at, real.ranks[uintp(rows[path, bar]), 1])
                out[path, bar] = value = bounded(tables.chain, at, value)
                write_place(settle(tables.chain, at, state, index, cell, value), places[path], memories[path])
