"""The path simulator: one series, or two that a copula joins, with continuous values."""

from numpy import uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import WIDTH, Draws, Law, Mover, Paths, Pools, Walkers
from wismc_dist.model.compiled.vectors import count, load, prefetch

STATE, ROW, AGE, BIN = range(4)
INDEX, DEVIATION, EXCESS = range(3)
SIGN, VALUE = range(2)


@inlined
def _below(edges: Floats, value: float) -> int:
    """Count the edges below a value, without a branch that depends on it."""
    below = 0
    for at in range(0, len(edges), WIDTH):
        below += count(load(edges, at, WIDTH) < value)
    return below


@inlined
def _draw_state(law: Law, place: Ints, rank: float, coin: float) -> int:
    row = uintp(place[ROW])
    node = uintp(law.first[row] + min(place[AGE], law.longest[row]) - 1)
    group = uintp(_below(law.cumulative[node], rank))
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
def _step(mover: Mover, walkers: Walkers, draws: Draws, out: Paths, at: tuple[int, int, int, int], draw: bool) -> None:
    """Spend one bar of one series in the same state, or in a newly drawn one."""
    series, path, bar, start = at
    place, memory = walkers.places[path, series], walkers.memories[path, series]
    state = place[STATE]
    if draw:
        state = _draw_state(mover.law, place, draws.groups[series, path, bar], draws.uniforms[SIGN, series, path, bar])
    memory[INDEX] = mover.decay * memory[INDEX] + (1.0 - mover.decay) * mover.squares[uintp(state)]
    level = _below(mover.level_edges, memory[INDEX])
    cell = (state * mover.levels + level) * mover.bins
    value = _draw_value(
        mover.pools, uintp(cell + place[BIN]), draws.uniforms[VALUE, series, path, bar], draws.queued[series]
    )
    value = min(max(value, mover.floor - memory[EXCESS]), mover.ceiling - memory[EXCESS])
    memory[DEVIATION] = mover.kappa * memory[DEVIATION] + value
    memory[EXCESS] += value
    pull = mover.anchor * (memory[EXCESS] - memory[DEVIATION] + mover.centre)
    place[BIN] = _below(mover.bin_edges, memory[DEVIATION] + mover.echo * value + pull)
    stays = state == place[STATE]
    place[ROW] += (1 - stays) * (cell + place[BIN] - place[ROW])
    place[STATE], place[AGE] = state, stays * place[AGE] + 1
    out.values[series, path, start + bar], out.states[series, path, start + bar] = value, state


@inlined
def _draw_wait(returns: Mover, volume: Mover, waits: Pools, places: Ints, uniform: float) -> int:
    """Draw the bars to the next synchronised jump, by both series' states and levels."""
    cell = places[0, ROW] // returns.bins * (len(volume.law.first) // volume.bins) + places[1, ROW] // volume.bins
    return int(waits.values[waits.start[cell] + int(uniform * waits.size[cell])])


@kernel
def walk(movers: tuple[Mover, Mover], waits: Pools, walkers: Walkers, draws: Draws, out: Paths, start: int) -> None:
    """Fill the paths from bar ``start`` for as long as the draws last, and leave the walkers there.

    With no waiting times the states are drawn at every bar. With one series the second mover is idle.
    """
    first, second = movers
    for path in range(draws.groups.shape[1]):
        places, remaining = walkers.places[path], walkers.remaining[path]
        for bar in range(draws.groups.shape[2]):
            remaining -= 1
            draw = remaining == 0
            _step(first, walkers, draws, out, (0, path, bar, start), draw)
            if len(places) > 1:
                _step(second, walkers, draws, out, (1, path, bar, start), draw)
            if draw:
                remaining = _draw_wait(first, second, waits, places, draws.waits[path, bar]) if len(waits.size) else 1
        walkers.remaining[path] = remaining
