"""What the path simulator reads and writes. These need no Numba, so any module may import them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints

ABREAST = 16  # paths that a kernel moves on in turn, bar by bar
STAGGER = 8  # unused numbers after each row of draws, so that the rows do not compete for the same lines of the cache
WIDTH = 8  # rows of edges are padded with infinity to a multiple of this


class Pools(NamedTuple):
    """Cell ``c`` draws from ``values[start[c] : start[c] + size[c]]``."""

    values: Floats
    start: Ints
    size: Ints

    @classmethod
    def of(cls, values: Floats, cells: Ints, count: int) -> "Pools":
        """Group values by their cell, of which there are ``count``. Each pool keeps the values' order."""
        from wismc_dist.model.compiled.fitting import group_values

        pools = cls(values=np.empty(len(values)), start=np.zeros(count, np.int64), size=np.zeros(count, np.int64))
        group_values(np.ascontiguousarray(values, np.float64), np.ascontiguousarray(cells, np.int32), *pools)
        return pools

    def at(self, cells: Ints) -> "Pools":
        """Give cell ``c`` the pool of ``cells[c]``."""
        return Pools(self.values, self.start[cells], self.size[cells])

    def replacing(self, thin: Flags, other: "Pools") -> "Pools":
        """Let the thin cells draw from the other's pools."""
        start = np.where(thin, other.start + len(self.values), self.start)
        return Pools(np.concatenate([self.values, other.values]), start, np.where(thin, other.size, self.size))


class Law(NamedTuple):
    """States fall into ranked groups of one or two. A copula picks the group, and a coin the member."""

    cumulative: Floats  # [node, group]
    upper: Floats  # [node, group]: the chance of the group's second member
    members: Ints  # [group, 2]
    first: Ints  # [row]: the node of age 1
    longest: Ints  # [row]: the age whose node serves all later ones

    def nodes(self, rows: Ints, ages: Ints) -> Ints:
        """Return the node of each row and age."""
        return self.first[rows] + np.minimum(ages, self.longest[rows]) - 1

    def shares(self, nodes: Ints) -> tuple[Ints, Floats]:
        """Return each state's group, and its share of that group at each node."""
        groups = np.empty(self.members.max() + 1, np.int64)
        groups[self.members] = np.arange(len(self.members))[:, None]
        lower, upper = np.arange(len(groups)) == self.members[groups].T
        chance = self.upper[nodes][:, groups]
        return groups, lower * (1 - chance) + upper * chance


class PathState(NamedTuple):
    """Paths under way, which `Process.simulate` moves on in place."""

    places: Ints  # [path, series]: state, row, age, reversion bin
    memories: Floats  # [path, series]: index, deviation, excess
    remaining: Ints  # [path]: bars until the states are next drawn

    @property
    def excess(self) -> Floats:
        """``[path, series]``: log volume above its typical level."""
        return self.memories[..., -1]

    @classmethod
    def joined(cls, states: Iterable["PathState"]) -> "PathState":
        """Put paths side by side."""
        return cls._make(map(np.concatenate, zip(*states, strict=True)))

    def some(self, paths: slice) -> "PathState":
        """Return a view of some paths, through which they can be moved on."""
        return PathState._make(values[paths] for values in self)


class Abreast(NamedTuple):
    """One series of some paths that take turns, bar by bar. A kernel moves them on in place.

    Each path takes half a step before any takes the other half. The processor then has several short, independent runs
    of work in view, and waits for none of them.
    """

    places: Ints  # [path]: as in a `PathState`
    memories: Floats
    entered: Ints  # [path]: the state and the cell of the bar under way
    indexes: Floats  # [path]: the index after that bar

    @classmethod
    def of(cls, paths: PathState, series: int) -> "Abreast":
        """Copy one series out of some paths."""
        count = len(paths.places)
        places, memories = paths.places[:, series].copy(), paths.memories[:, series].copy()
        return cls(places, memories, entered=np.empty((count, 2), np.int64), indexes=np.empty(count))

    def put_back(self, paths: PathState, series: int) -> None:
        """Move those paths to where the series now stands."""
        paths.places[:, series], paths.memories[:, series] = self.places, self.memories


class Paths(NamedTuple):
    """Simulated values and their states, as ``[series, path, bar]``."""

    values: Floats
    states: Ints
    queued: Ints  # [series, pool]: the place of the value that each pool gives next, or -1


class ChainTables(NamedTuple):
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


class RankTables(NamedTuple):
    """One series' rules as quantiles: its states are in the order of their values, and each pool is sorted.

    The pools and the chances are in single precision, so that more of them stay in the cache.
    """

    chain: ChainTables
    chances: Floats  # [node, state], as rows of edges: the chance of a lower state, and then 1
    mirror: Ints  # [state]: the state of the opposite values


class RankedBars(NamedTuple):
    """A stock's real bars, as they drive its chains."""

    ranks: Floats  # [row, series]
    returns: Floats  # the values of the chain of returns
    states: Ints  # and its states


class Draws(NamedTuple):
    """A block's random numbers. The last two axes of each field are the path and the bar."""

    groups: Floats  # [series]
    uniforms: Floats  # [sign or value, series]
    waits: Floats  # none if the states are drawn at every bar


def padded(edges: Floats) -> Floats:
    """Pad the last axis as the kernel needs it."""
    filler = np.full((*edges.shape[:-1], -edges.shape[-1] % WIDTH if edges.shape[-1] else WIDTH), np.inf)
    return np.ascontiguousarray(np.concatenate([edges, filler], axis=-1))


def in_registers(values: Floats) -> Floats:
    """Return a short table as `look_up` takes it: in single precision, and padded to whole registers."""
    from wismc_dist.model.compiled.processor import REGISTER

    return np.append(values, np.zeros(-len(values) % REGISTER)).astype(np.float32)
