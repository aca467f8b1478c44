"""Ranking real bars under a chain, and driving a chain by ranks. Each is the other's inverse."""

from numpy import uintp

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import PathState, Pools, RankTables
from wismc_dist.model.compiled.paths import BIN, DEVIATION, EXCESS, ROW, STATE, below, enter, node_of, settle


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
        equal = _count_below(pools.values, start, size, above[bar]) - lower
        shares[bar] = (lower + ties[bar] * equal) / size


@inlined
def _quantile(tables: RankTables, place: Ints, memory: Floats, rank: float) -> float:
    """Spend one bar at a quantile of its law. The rank picks the state, and what is left of it picks the value."""
    chain = tables.chain
    node = node_of(chain.law, place)
    state = below(chain.law.cumulative[node], rank)
    lower, upper = tables.chances[node, uintp(state)], tables.chances[node, uintp(state + 1)]
    cell = enter(chain, memory, state)
    pool = uintp(cell + place[BIN])
    size = chain.pools.size[pool]
    at = min(int((rank - lower) / (upper - lower) * size), size - 1)
    return settle(chain, place, memory, state, cell, chain.pools.values[uintp(chain.pools.start[pool] + at)])


@inlined
def _mirror(tables: RankTables, place: Ints, memory: Floats) -> None:
    """Put a chain of returns where it would stand if each of its moves had gone the other way."""
    bins, levels = tables.chain.bins, tables.chain.levels
    state = tables.mirror[place[STATE]]
    level, entry_bin = place[ROW] // bins % levels, place[ROW] % bins
    place[STATE], place[BIN] = state, bins - 1 - place[BIN]
    place[ROW] = (state * levels + level) * bins + bins - 1 - entry_bin
    memory[DEVIATION], memory[EXCESS] = -memory[DEVIATION], -memory[EXCESS]


@kernel
def drive_by_ranks(
    chains: tuple[RankTables, RankTables], state: PathState, ranks: Floats, bars: Ints, signs: Ints, out: Floats
) -> None:
    """Fill ``out[series, path, bar]``, with the ``ranks[real bar, series]`` of the real ``bars[path, bar]``.

    Where the sign is negative, the chain of returns runs in a mirror. With one series the second chain is idle.
    """
    returns, volume = chains
    for path in range(len(bars)):
        places, memories, sign = state.places[path], state.memories[path], 1
        for bar in range(bars.shape[1]):
            if signs[path, bar] != sign:
                sign = -sign
                _mirror(returns, places[0], memories[0])
            real = uintp(bars[path, bar])
            out[0, path, bar] = sign * _quantile(returns, places[0], memories[0], ranks[real, 0])
            if len(places) > 1:
                out[1, path, bar] = _quantile(volume, places[1], memories[1], ranks[real, 1])
        if sign < 0:
            _mirror(returns, places[0], memories[0])
