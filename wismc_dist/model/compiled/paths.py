"""The path simulator: one series, or two that a copula joins, with continuous values."""

from typing import NamedTuple

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.laws import Law
from wismc_dist.model.pools import Pools

STATE, ROW, AGE = range(3)
INDEX, DEVIATION, LAST, EXCESS = range(4)
GROUP, SIGN, VALUE = range(3)


class Mover(NamedTuple):
    """One series' rules."""

    law: Law
    pools: Pools
    squares: Floats
    decay: float
    level_edges: Floats
    bin_edges: Floats  # of the reverting index; none for a series that does not revert
    kappa: float
    echo: float
    anchor: float
    centre: float
    floor: float
    ceiling: float


@inlined
def _below(edges: Floats, value: float) -> int:
    count = 0
    for at in range(len(edges)):
        count += edges[at] < value
    return count


@inlined
def _draw_state(law: Law, place: Ints, uniforms: Floats) -> int:
    row = place[ROW]
    node = law.first[row] + min(place[AGE], law.longest[row]) - 1
    group = 0
    for at in range(law.cumulative.shape[1] - 1):
        group += law.cumulative[node, at] <= uniforms[GROUP]
    return int(law.members[group, int(uniforms[SIGN] < law.upper[node, group])])


@inlined
def _bin(mover: Mover, memory: Floats) -> int:
    trend = memory[EXCESS] - memory[DEVIATION] + mover.centre
    return _below(mover.bin_edges, memory[DEVIATION] + mover.echo * memory[LAST] + mover.anchor * trend)


@inlined
def _advance(mover: Mover, place: Ints, memory: Floats, state: int, uniform: float) -> float:
    """Spend one bar in ``state``, and return the bar's value."""
    memory[INDEX] = mover.decay * memory[INDEX] + (1.0 - mover.decay) * mover.squares[state]
    level = _below(mover.level_edges, memory[INDEX])
    cell = (state * (len(mover.level_edges) + 1) + level) * (len(mover.bin_edges) + 1)
    pool = cell + _bin(mover, memory)
    value = mover.pools.values[mover.pools.start[pool] + int(uniform * mover.pools.size[pool])]
    value = min(max(value, mover.floor - memory[EXCESS]), mover.ceiling - memory[EXCESS])
    memory[LAST] = value
    memory[DEVIATION] = mover.kappa * memory[DEVIATION] + value
    memory[EXCESS] += value
    place[AGE] += 1
    if state != place[STATE]:
        place[STATE], place[ROW], place[AGE] = state, cell + _bin(mover, memory), 1
    return float(value)


@inlined
def _draw_wait(movers: tuple[Mover, ...], waits: Pools, places: Ints, uniform: float) -> int:
    """Draw the bars to the next synchronised jump. With no waiting-time law, every bar is a chance."""
    if not len(waits.size):
        return 1
    cell = 0
    for at in range(len(movers)):
        bins = len(movers[at].bin_edges) + 1
        cell = cell * (len(movers[at].law.first) // bins) + places[at, ROW] // bins
    return int(waits.values[waits.start[cell] + int(uniform * waits.size[cell])])


@kernel
def walk(
    movers: tuple[Mover, ...],
    waits: Pools,
    walkers: tuple[Ints, Floats, Ints],
    uniforms: tuple[Floats, Floats],
    values: Floats,
    states: Ints,
) -> None:
    """Fill ``values`` and ``states``, both ``[series, path, bar]``, and leave the walkers at the last bar.

    The walkers are each path's places and memories, ``[path, series, field]``, and its bars to the next draw.
    The uniforms are the series' own, ``[path, bar, series, 3]``, and the waiting times', ``[path, bar]``.
    """
    places, memories, remaining = walkers
    own, shared = uniforms
    for path in range(values.shape[1]):
        for bar in range(values.shape[2]):
            remaining[path] -= 1
            for at in range(len(movers)):
                mover, place, draws = movers[at], places[path, at], own[path, bar, at]
                state = place[STATE] if remaining[path] else _draw_state(mover.law, place, draws)
                values[at, path, bar] = _advance(mover, place, memories[path, at], state, draws[VALUE])
                states[at, path, bar] = state
            if not remaining[path]:
                remaining[path] = _draw_wait(movers, waits, places[path], shared[path, bar])
