"""A real bar's rank under its chain: the chance of a lower value, given where the chain stood."""

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.path_tables import Law, PathState, Pools, RankedBars, RankTables, padded
from wismc_dist.model.joint.margin import Margin
from wismc_dist.model.joint.process import Process

_PRIOR_BARS = 50
_EDGE = 1e-7  # keeps a rank inside (0, 1) in single precision


def rank_tables(margin: Margin) -> RankTables:
    """Lay a chain out so that one rank decides a bar. Independent uniform ranks give the chain, with less noise."""
    (chain,), states = Process((margin,)).tables, margin.model.states
    counts = margin.kernel.counts + _PRIOR_BARS * _laws_of_levels(margin, chain.law)
    cumulative = np.column_stack([np.zeros(len(counts)), counts]).cumsum(axis=1)
    return RankTables(
        chain=chain._replace(pools=_sorted(margin.pools)),
        chances=padded(cumulative / cumulative[:, -1:]).astype(np.float32),
        mirror=np.abs(states.bins + states.bins[:, None]).argmin(axis=1),
    )


def ranks_of(margin: Margin, tables: RankTables, random: np.random.Generator) -> Floats:
    """Rank each bar of a chain's own data, with ties broken at random. The first has no past, and is ranked blind."""
    from wismc_dist.model.compiled.ranks import rank_in_pools

    history, values = margin.history, margin.model.indexed.data.series[1:].astype(np.float32)
    nodes = tables.chain.law.nodes(history.row[:-1], history.age[:-1])
    states = history.state[1:].astype(np.int64)
    pools = margin.model.cells[1:].astype(np.int64) * margin.bins + history.bin[:-1]
    shares = np.empty(len(values))
    rank_in_pools(tables.chain.pools, pools, values, np.nextafter(values, np.inf), random.random(len(values)), shares)
    lower, upper = tables.chances[nodes, states], tables.chances[nodes, states + 1]
    return np.append(random.random(), lower + shares * (upper - lower)).clip(_EDGE, 1 - _EDGE)


def drive(tables: tuple[RankTables, ...], state: PathState, real: RankedBars, rows: Ints, signs: Ints) -> Floats:
    """Move paths on by the ranks of the real ``rows[path, bar]``. Return ``[returns or volume, path, bar]``."""
    from wismc_dist.model.compiled.ranks import drive_returns, drive_volume

    values = np.zeros((2, *rows.shape))
    places, memories = (own.swapaxes(0, 1).copy() for own in (state.places, state.memories))
    drive_returns(tables[0], places[0], memories[0], real, rows, signs, np.zeros(len(rows), bool), values[0])
    if tables[1:]:
        drive_volume(tables[1], places[1], memories[1], real, rows, values[1])
    state.places[:], state.memories[:] = places.swapaxes(0, 1), memories.swapaxes(0, 1)
    return values


def _laws_of_levels(margin: Margin, law: Law) -> Floats:
    """Return ``[node, state]``: the law of the next state at each node's level and bin, over all states and ages.

    A node that saw few bars is shrunk toward this. On its own it would rank them almost at random, which would untie
    the stocks.
    """
    history, states = margin.history, len(margin.model.states)
    levels = margin.model.levels * margin.bins
    level = history.row[:-1].astype(np.int64) % levels
    counts = np.bincount(level * states + history.state[1:], minlength=levels * states).reshape(levels, states)
    of_nodes = np.full(len(law.cumulative), -1)
    of_nodes[law.nodes(history.row[:-1], history.age[:-1])] = level
    laws = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return laws[of_nodes] * (of_nodes >= 0)[:, None]


def _sorted(pools: Pools) -> Pools:
    values = pools.values.astype(np.float32)
    for start, size in set(zip(pools.start.tolist(), pools.size.tolist(), strict=True)):
        values[start : start + size].sort()
    return pools._replace(values=values)
