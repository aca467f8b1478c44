"""The simulated ACF of many replications of many models, without their paths.

Given the cells (state, level) of a path, its draws are independent. So the covariance of sizes at a lag is
that of the cells' mean sizes, the variance follows from their mean squares, and nothing need be drawn.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.kernel import nearest_seen
from wismc_dist.model.chain.lanes import LaneModel, Lanes, aligned, cell_rows, in_lanes, lane_acfs

if TYPE_CHECKING:
    from wismc_dist.model.compiled.lanes import CellTables


@dataclass(frozen=True, eq=False)
class ScoringChain(LaneModel):
    """What the scoring simulator needs of a chain."""

    moments: Floats  # [state, level, 2]: mean and mean square of a bar's size, centred and standardised


def scoring_chain(model: Chain, sizes: Floats) -> ScoringChain:
    """Prepare a model for the scoring simulator, given the standardised size of each real bar."""
    from wismc_dist.model.compiled.fitting import sum_moments

    shape = len(model.states), model.levels
    sums = np.zeros((*shape, 3))
    sum_moments(model.cells, sizes, sums.reshape(-1, 3))
    if model.draws == "state":
        sums[:] = sums.sum(axis=1, keepdims=True)
    sums = sums.reshape(-1, 3)[nearest_seen(sums[..., 0] > 0)]
    return ScoringChain(
        kernel=model.kernel,
        decay=model.decay,
        level_edges=model.level_edges,
        state_values=model.states.values,
        visits=model.indexed.data.visits,
        moments=(sums[:, 1:] / sums[:, :1]).reshape(*shape, 2),
    )


def standardised_sizes(series: Floats, power: int = 1) -> Floats:
    """Return ``|series| ** power`` with mean 0 and variance 1, which single precision sums well."""
    sizes = np.abs(series) ** power
    return (sizes - sizes.mean()) / (sizes.std() or 1.0)


def simulate_acfs(replications: Iterable[tuple[ScoringChain, Ints]], bars: int, lags: int) -> Floats:
    """Return a row of ACF for each chain and stream. The chains must share their states."""
    return in_lanes(replications, partial(_simulate_lanes, bars=bars, lags=lags))


def _simulate_lanes(lanes: Lanes[ScoringChain], bars: int, lags: int) -> Floats:
    from wismc_dist.model.compiled.lanes import simulate

    walkers = lanes.walkers()
    return lane_acfs(partial(simulate, lanes.tables, _cell_tables(lanes), walkers), walkers, bars, lags)


def _cell_tables(lanes: Lanes[ScoringChain]) -> "CellTables":
    from wismc_dist.model.compiled.fitting import build_aliases
    from wismc_dist.model.compiled.lanes import CellTables

    counts = lanes.counts
    slot_bits = max((counts.shape[1] - 1).bit_length(), 1)
    aliases = aligned((len(counts), 2**slot_bits), np.uint32)
    build_aliases(counts, np.empty(2**slot_bits, np.int64), aliases)
    means, mean_squares = lanes.by_cell([model.moments for model in lanes.models], np.float32).T
    return CellTables(aliases=aliases, slot_bits=slot_bits, cells=cell_rows(lanes.first_nodes, means, mean_squares))
