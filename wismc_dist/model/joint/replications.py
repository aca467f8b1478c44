"""The ACF of many simulated paths of many margins, without holding any path.

These are the paths that users simulate, reverting index and all. A copula that acts at every bar leaves each margin as
it is, so a series can be scored alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.lanes import LaneModel, Lanes, aligned, cell_rows, in_lanes, lane_acfs
from wismc_dist.model.chain.states import Discretised
from wismc_dist.model.compiled.path_tables import Pools, in_registers, padded
from wismc_dist.model.compiled.shape import LANES
from wismc_dist.model.joint.margin import Margin
from wismc_dist.model.joint.reversion import Reversion

if TYPE_CHECKING:
    from wismc_dist.model.compiled.lanes import Sizing, ValueTables

_FAR = 1e30  # stands for no bound in single precision


@dataclass(frozen=True, eq=False)
class ScoringMargin(LaneModel):
    """What the scoring simulator needs of a margin."""

    pools: Pools
    reversion: Reversion


def scoring_margin(margin: Margin) -> ScoringMargin:
    """Prepare a margin for the scoring simulator."""
    chain = margin.model
    return ScoringMargin(
        kernel=margin.kernel,
        decay=chain.decay,
        level_edges=chain.level_edges,
        state_values=chain.states.values,
        visits=chain.indexed.data.visits,
        pools=margin.pools,
        reversion=margin.reversion,
    )


def sizing_of(data: Discretised, power: int, *, of_states: bool) -> "Sizing":
    """Measure paths by ``|x| ** power``, of their values or of their states', in the units of the real series."""
    from wismc_dist.model.compiled.lanes import Sizing

    sizes = np.abs(data.values if of_states else data.series) ** power
    return Sizing(
        of_states=of_states,
        state_sizes=in_registers(np.abs(data.states.values)),
        power=power,
        mean=float(sizes.mean()),
        scale=float(1 / (sizes.std() or 1.0)),
    )


def simulate_path_acfs(
    replications: Iterable[tuple[ScoringMargin, Ints]], sizing: "Sizing", bars: int, lags: int
) -> Floats:
    """Return a row of ACF for each margin and stream. The margins must share their states and their reversion."""
    return in_lanes(replications, partial(_simulate_lanes, sizing=sizing, bars=bars, lags=lags))


def _simulate_lanes(lanes: Lanes[ScoringMargin], sizing: "Sizing", bars: int, lags: int) -> Floats:
    from wismc_dist.model.compiled.lanes import Reverting, simulate_paths

    walkers = lanes.walkers()
    reverting = Reverting(
        bin=np.zeros(LANES, np.uint32), deviation=np.zeros(LANES, np.float32), excess=np.zeros(LANES, np.float32)
    )
    advance = partial(simulate_paths, lanes.tables, _value_tables(lanes), sizing, walkers, reverting)
    return lane_acfs(advance, walkers, bars, lags)


def _value_tables(lanes: Lanes[ScoringMargin]) -> "ValueTables":
    from wismc_dist.model.compiled.lanes import ValueTables

    counts = lanes.counts.cumsum(axis=1)
    chances = padded(counts[:, :-1] / counts[:, -1:])
    cumulative = aligned(chances.shape, np.float32)
    cumulative[:] = np.where(chances > 0, chances, -1)  # a state with no chance is not drawn even by a uniform of 0

    pools, reversion = [model.pools for model in lanes.models], lanes.models[0].reversion
    before = np.cumsum([0, *(len(own.values) for own in pools)])
    starts = lanes.by_cell([own.start + before[at] for at, own in enumerate(pools)], np.uint32)
    sizes = lanes.by_cell([own.size for own in pools], np.float32)
    # Simulation centres the anchor so that the level keeps to its typical one. That shifts no change, and so no ACF.
    return ValueTables(
        cumulative=cumulative,
        first=lanes.first_nodes,
        pools=cell_rows(starts, sizes / 2**23),
        values=np.concatenate([own.values for own in pools], dtype=np.float32),
        bin_edges=reversion.edges.astype(np.float32),
        kappa=reversion.kappa,
        echo=reversion.echo,
        anchor=reversion.anchor,
        floor=max(reversion.floor, -_FAR),
        ceiling=min(reversion.ceiling, _FAR),
    )
