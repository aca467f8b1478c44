"""The path simulator: one series, or two that a copula joins, with continuous values."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy import uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.vectors import count, load, prefetch
from wismc_dist.model.laws import Law
from wismc_dist.model.pools import Pools

if TYPE_CHECKING:
    from wismc_dist.model.process import Paths, Walkers

WIDTH = 8  # rows of edges are padded with infinity to a multiple of this
STATE, ROW, AGE, BIN = range(4)
INDEX, DEVIATION, EXCESS = range(3)
SIGN, VALUE = range(2)


class Mover(NamedTuple):
    """One series' rules."""

    law: Law  # with its cumulative chances on the scale of the draws, as rows of edges
    pools: Pools
    squares: Floats
    decay: float
    levels: int
    bins: int
    level_edges: Floats
    bin_edges: Floats  # of the reverting index; none for a series that does not revert
    kappa: float
    echo: float
    anchor: float
    centre: float
    floor: float
    ceiling: float


class Draws(NamedTuple):
    """A block's random numbers. The last two axes of the first three are the path and the bar."""

    groups: Floats  # [series]
    uniforms: Floats  # [sign or value, series]
    waits: Floats
    queued: Ints  # [series, pool]: the value that each pool gives next, or -1


def padded(edges: Floats) -> Floats:
    """Pad the last axis as the kernel needs it."""
    filler = np.full((*edges.shape[:-1], -edges.shape[-1] % WIDTH), np.inf)
    return np.ascontiguousarray(np.concatenate([edges, filler], axis=-1))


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
def _step(
    mover: Mover, walkers: "Walkers", draws: Draws, out: "Paths", at: tuple[int, int, int, int], draw: bool
) -> None:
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
def walk(movers: tuple[Mover, Mover], waits: Pools, walkers: "Walkers", draws: Draws, out: "Paths", start: int) -> None:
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
