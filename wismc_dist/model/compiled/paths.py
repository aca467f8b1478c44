"""The path simulator: one series, or two that a copula joins, with continuous values."""

from numpy import uintp

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import STAGGER, Abreast, ChainTables, Draws, Law, Paths, PathState, Pools
from wismc_dist.model.compiled.stepping import Place, below, bounded, enter, node_of, read_place, settle, write_place
from wismc_dist.model.compiled.vectors import prefetch

SIGN, VALUE = range(2)


@inlined
def _draw_state(law: Law, at: Place, rank: float, coin: float) -> int:
    node = node_of(law, at)
    group = uintp(below(law.cumulative, rank, node))
    return int(law.members[group, uintp(coin < law.upper[uintp(node), group])])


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
def _step(chain: ChainTables, at: Place, draws: Draws, out: Paths, where: tuple[int, ...], draw: bool) -> Place:
    """Spend one bar of one series in the same state, or in a newly drawn one."""
    series, path, bar, column = uintp(where[0]), uintp(where[1]), uintp(where[2]), uintp(where[3])
    state = at.state
    if draw:
        state = _draw_state(chain.law, at, draws.groups[series, path, bar], draws.uniforms[SIGN, series, path, bar])
    index, cell = enter(chain, at, state)
    value = _draw_value(chain.pools, uintp(cell + at.bin), draws.uniforms[VALUE, series, path, bar], out.queued[series])
    value = bounded(chain, at, value)
    out.values[series, path, column], out.states[series, path, column] = value, state
    return settle(chain, at, state, index, cell, value)


@inlined
def _draw_wait(returns: ChainTables, volume: ChainTables, waits: Pools, rows: tuple[int, int], uniform: float) -> int:
    """Draw the bars to the next synchronised jump, by both series' states and levels."""
    cell = rows[0] // returns.bins * (len(volume.law.first) // volume.bins) + rows[1] // volume.bins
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
        places, memories, remaining = path_state.places[path], path_state.memories[path], path_state.remaining[path]
        one, other = read_place(places[0], memories[0]), read_place(places[-1], memories[-1])
        for bar in range(draws.groups.shape[2]):
            draw = remaining == 1
            one = _step(first, one, draws, out, (0, path, bar, start + bar), draw)
            if len(places) > 1:
                other = _step(second, other, draws, out, (1, path, bar, start + bar), draw)
            if not draw:
                remaining -= 1
            elif len(waits.size):
                remaining = _draw_wait(first, second, waits, (one.row, other.row), draws.waits[path, bar])
        write_place(other, places[-1], memories[-1])
        write_place(one, places[0], memories[0])
        path_state.remaining[path] = remaining


@kernel
def fill_abreast(chain: ChainTables, paths: Abreast, draws: Floats, queued: Ints, out: Floats, start: int) -> None:
    """Do as `fill_paths` does for one series of a few paths, with no waiting times, and with a queue for each path.

    ``draws`` is ``[path; group, sign or value; bar]``.
    """
    places, memories, entered, indexes = paths
    for column in range(min(draws.shape[2] - STAGGER, out.shape[1] - start)):
        bar = uintp(column)
        for path in range(uintp(len(places))):
            at = read_place(places[path], memories[path])
            state = _draw_state(chain.law, at, draws[path, 0, bar], draws[path, 1, bar])
            indexes[path], cell = enter(chain, at, state)
            entered[path, 0], entered[path, 1] = state, cell
        for path in range(uintp(len(places))):
            at, state, cell = read_place(places[path], memories[path]), entered[path, 0], entered[path, 1]
            value = _draw_value(chain.pools, uintp(cell + at.bin), draws[path, 2, bar], queued[path])
            out[path, uintp(start + column)] = value = bounded(chain, at, value)
            write_place(settle(chain, at, state, indexes[path], cell, value), places[path], memories[path])
