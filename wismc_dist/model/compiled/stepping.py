"""One bar of one series, for the simulators of single paths. Where the series stands is held in registers."""

from typing import NamedTuple

from numpy import uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import inlined
from wismc_dist.model.compiled.path_tables import WIDTH, ChainTables, Law
from wismc_dist.model.compiled.vectors import count, load


class Place(NamedTuple):
    """Where a series stands: one path's part of a `PathState`."""

    state: int
    row: int
    age: int
    bin: int
    mean_square: float  # the index
    deviation: float
    excess: float


@inlined
def read_place(place: Ints, memory: Floats) -> Place:
    """Take a series' place out of its arrays."""
    return Place(place[0], place[1], place[2], place[3], memory[0], memory[1], memory[2])


@inlined
def write_place(at: Place, place: Ints, memory: Floats) -> None:
    """Put it back."""
    place[0], place[1], place[2], place[3] = at.state, at.row, at.age, at.bin
    memory[0], memory[1], memory[2] = at.mean_square, at.deviation, at.excess


@inlined
def below(edges: Floats, value: float, row: int = 0) -> int:
    """Count the edges of a row that are below a value, without a branch that depends on it."""
    width = edges.shape[-1]
    passed = count(load(edges, row * width, WIDTH) < value)
    if width > WIDTH:  # most rows are short, and a loop would cost more than they do
        passed += count(load(edges, row * width + WIDTH, WIDTH) < value)
        for at in range(2 * WIDTH, width, WIDTH):
            passed += count(load(edges, row * width + at, WIDTH) < value)
    return passed


@inlined
def node_of(law: Law, at: Place) -> int:
    """Return the node that holds the law of a series' next state."""
    return int(law.first[uintp(at.row)] + min(at.age, law.longest[uintp(at.row)]) - 1)


@inlined
def enter(chain: ChainTables, at: Place, state: int) -> tuple[float, int]:
    """Return the index after a bar in a state, and the first pool of that state at the index's level."""
    index = chain.decay * at.mean_square + (1.0 - chain.decay) * chain.squares[uintp(state)]
    return index, (state * chain.levels + below(chain.level_edges, index)) * chain.bins


@inlined
def bounded(chain: ChainTables, at: Place, value: float) -> float:
    """Keep a value from taking the series' level out of its bounds."""
    return min(max(value, chain.floor - at.excess), chain.ceiling - at.excess)


@inlined
def settle(chain: ChainTables, at: Place, state: int, index: float, cell: int, value: float) -> Place:
    """End a bar, given what `enter` gave: move the reverting index and the sojourn on."""
    deviation, excess = chain.kappa * at.deviation + value, at.excess + value
    pull = chain.anchor * (excess - deviation + chain.centre)
    own_bin = below(chain.bin_edges, deviation + chain.echo * value + pull)
    stays = state == at.state
    row = at.row + (1 - stays) * (cell + own_bin - at.row)
    return Place(state, row, stays * at.age + 1, own_bin, index, deviation, excess)
