"""Ranking real bars under a chain, and driving a chain by ranks. Each is the other's inverse."""

from numpy import uintp

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import PathState, Pools, RankedBars, RankTables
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
def drive_by_ranks(
    chains: tuple[RankTables, RankTables], path_state: PathState, real: RankedBars, rows: Ints, signs: Ints, out: Floats
) -> None:
    """Fill ``out[series, path, bar]`` by the ranks of the real bars ``rows[path, bar]``.

    Where the sign is negative, the chain of returns runs in a mirror. A *block* is a run of real bars in their order.
    Once the chain has moved the same way as its block, it is *in step*: where the rank would then go another way, it
    takes the real value. With one series the second chain is idle.
    """
    returns, volume = chains
    for path in range(len(rows)):
        places, memories = path_state.places[path], path_state.memories[path]
        one, other = read_place(places[0], memories[0]), read_place(places[-1], memories[-1])
        sign, next_row, is_in_step = 1, -1, False
        for bar in range(rows.shape[1]):
            row = rows[path, bar]
            is_in_step, next_row = is_in_step and row == next_row, row + 1
            if signs[path, bar] != sign:
                sign, one, is_in_step = -sign, _mirrored(returns, one), False

            state, index, cell, value = _quantile(returns, one, real.ranks[uintp(row), 0])
            actual = float(real.returns[uintp(row)])
            if is_in_step and ((value > 0) != (actual > 0)) | ((value < 0) != (actual < 0)):
                state, value = int(real.states[uintp(row)]), actual
                index, cell = enter(returns.chain, one, state)
            is_in_step |= value * actual > 0
            out[0, path, bar], one = sign * value, settle(returns.chain, one, state, index, cell, value)

            if len(places) > 1:
                state, index, cell, value = _quantile(volume, other, real.ranks[uintp(row), 1])
                value = bounded(volume.chain, other, value)
                out[1, path, bar], other = value, settle(volume.chain, other, state, index, cell, value)
        write_place(other, places[-1], memories[-1])
        write_place(one if sign > 0 else _mirrored(returns, one), places[0], memories[0])
