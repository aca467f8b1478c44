"""The path simulator: one series, or two that a copula joins, with continuous values."""

from numpy import uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import WIDTH, ChainTables, Draws, Law, Paths, PathState, Pools
from wismc_dist.model.compiled.vectors import count, load, prefetch

STATE, ROW, AGE, BIN = range(4)
INDEX, DEVIATION, EXCESS = range(3)
SIGN, VALUE = range(2)


@inlined
def below(edges: Floats, value: float) -> int:
    """Count the edges below a value, without a branch that depends on it."""
    passed = 0
    for at in range(0, len(edges), WIDTH):
        passed += count(load(edges, at, WIDTH) < value)
    return passed


@inlined
def node_of(law: Law, place: Ints) -> uintp:
    """Return the node that holds the law of a series' next state."""
    row = uintp(place[ROW])
    return uintp(law.first[row] + min(place[AGE], law.longest[row]) - 1)


@inlined
def _draw_state(law: Law, place: Ints, rank: float, coin: float) -> int:
    node = node_of(law, place)
    group = uintp(below(law.cumulative[node], rank))
    return int(law.members[group, uintp(coin < law.upper[node, group])])


@inlined
def _draw_value(pools: Pools, pool: uintp, uniform: float, queued: Ints) -> float:
    """Take the value drawn at the pool's last visit, and draw the next, which then has time to reach the cache."""
    start, size, drawn = pools.start[pool], pools.size[pool], queued[pool]
    queued[pool] = start + int(uniform * size)
    prefetch(pools.values, queued[pool])
    if drawn < 0:  # a first visit: the uniform's unused digits make a second draw
        drawn = start + int(uniform * size % 1.0 * size)
    return float(pools.values[uintp(drawn)])


@inlined
def enter(chain: ChainTables, memory: Floats, state: int) -> int:
    """Move the index on by a bar in a state. Return the first pool of that state and the new level."""
    memory[INDEX] = chain.decay * memory[INDEX] + (1.0 - chain.decay) * chain.squares[uintp(state)]
    return (state * chain.levels + below(chain.level_edges, memory[INDEX])) * chain.bins


@inlined
def settle(chain: ChainTables, place: Ints, memory: Floats, state: int, cell: int, value: float) -> float:
    """End a bar: move the reverting index and the sojourn on. Return the value, kept within the series' bounds."""
    value = min(max(value, chain.floor - memory[EXCESS]), chain.ceiling - memory[EXCESS])
    memory[DEVIATION] = chain.kappa * memory[DEVIATION] + value
    memory[EXCESS] += value
    pull = chain.anchor * (memory[EXCESS] - memory[DEVIATION] + chain.centre)
    place[BIN] = below(chain.bin_edges, memory[DEVIATION] + chain.echo * value + pull)
    stays = state == place[STATE]
    place[ROW] += (1 - stays) * (cell + place[BIN] - place[ROW])
    place[STATE], place[AGE] = state, stays * place[AGE] + 1
    return value


@inlined
def _step(
    chain: ChainTables, path_state: PathState, draws: Draws, out: Paths, at: tuple[int, int, int, int], draw: bool
) -> None:
    """Spend one bar of one series in the same state, or in a newly drawn one."""
    series, path, bar, start = at
    place, memory = path_state.places[path, series], path_state.memories[path, series]
    state = place[STATE]
    if draw:
        state = _draw_state(chain.law, place, draws.groups[series, path, bar], draws.uniforms[SIGN, series, path, bar])
    cell = enter(chain, memory, state)
    value = _draw_value(
        chain.pools, uintp(cell + place[BIN]), draws.uniforms[VALUE, series, path, bar], out.queued[series]
    )
    value = settle(chain, place, memory, state, cell, value)
    out.values[series, path, start + bar], out.states[series, path, start + bar] = value, state


@inlined
def _draw_wait(returns: ChainTables, volume: ChainTables, waits: Pools, places: Ints, uniform: float) -> int:
    """Draw the bars to the next synchronised jump, by both series' states and levels."""
    cell = places[0, ROW] // returns.bins * (len(volume.law.first) // volume.bins) + places[1, ROW] // volume.bins
    return int(waits.values[waits.start[cell] + int(uniform * waits.size[cell])])


@kernel
def fill_paths(
    chains: tuple[ChainTables, ChainTables], waits: Pools, path_state: PathState, draws: Draws, out: Paths, start: int
) -> None:
    """Fill the paths from bar ``start`` for as long as the draws last, and leave their state there.

    With no waiting times the states are drawn at every bar. With one series the second chain is idle.
    """
    first, second = chains
    for path in range(draws.groups.shape[1]):
        places, remaining = path_state.places[path], path_state.remaining[path]
        for bar in range(draws.groups.shape[2]):
            remaining -= 1
            draw = remaining == 0
            _step(first, path_state, draws, out, (0, path, bar, start), draw)
            if len(places) > 1:
                _step(second, path_state, draws, out, (1, path, bar, start), draw)
            if draw:
                remaining = _draw_wait(first, second, waits, places, draws.waits[path, bar]) if len(waits.size) else 1
        path_state.remaining[path] = remaining
