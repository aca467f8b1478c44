"""A fitted chain as one series of a process: its kernel, its values to draw, and where it stands."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.kernel import Kernel, nearest_seen
from wismc_dist.model.pools import Pools

if TYPE_CHECKING:
    from wismc_dist.model.wismc import Wismc


@dataclass(frozen=True, eq=False)
class Reversion:
    """The reverting index ``D(t) = kappa * D(t-1) + v(t)``: how far log volume stands above its trend.

    That trend would itself wander off. So simulation bins ``D + anchor * (trend + centre)``, where the trend
    is measured from the typical log volume. With no edges, nothing reverts.
    """

    edges: Floats = field(default_factory=lambda: np.zeros(0))
    kappa: float = 0.0
    anchor: float = 0.0
    centre: float = 0.0


@dataclass(frozen=True, eq=False)
class Position:
    """Where a series stands at the close of a bar. Each field holds one value for each of many contexts."""

    state: Ints
    row: Ints  # state, level and reversion bin when the sojourn began
    age: Ints  # bars in the state so far, this one included: the backward time plus 1
    index: Floats
    deviation: Floats  # the reverting index
    excess: Floats  # log volume above its typical level

    def take(self, contexts: Ints) -> "Position":
        """Pick some of the contexts."""
        return Position(*(values[contexts] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Margin:
    """One series' part of a process. Rows and pools are numbered by state, then level, then reversion bin."""

    model: "Wismc"
    kernel: Kernel
    pools: Pools
    history: Position  # at each bar of the data
    reversion: Reversion = field(default_factory=Reversion)
    pooled_draws: int = 0  # cells that were seen too rarely to draw from

    @property
    def bins(self) -> int:
        """The number of reversion bins."""
        return len(self.reversion.edges) + 1

    def discretised(self) -> "Margin":
        """Return the margin in which every bar takes its state's value."""
        values = self.model.states.values
        states = np.arange(len(values))
        pools = Pools.of(values, states, len(values)).at(states.repeat(self.model.levels * self.bins))
        return replace(self, pools=pools)


def history_of(model: "Wismc", rows: Ints, deviation: Floats) -> Position:
    """Return the position at each bar of the data, given the row of a sojourn that would start there."""
    path = model._indexed.data.path
    bars = np.arange(len(path))
    entry = np.maximum.accumulate(np.where(np.diff(path, prepend=path[:1]) != 0, bars, 0))
    return Position(path, rows[entry], bars - entry + 1, model._indexed.index, deviation, deviation)


def plain_margin(model: "Wismc") -> Margin:
    """Return the chain as it was calibrated. A cell with no values borrows those of the nearest level."""
    data, states = model._indexed.data, len(model.states)
    if model.draws == "state":
        pools = Pools.of(data.series, data.path, states).at(np.arange(states).repeat(model.levels))
    else:
        pools = Pools.of(data.series, model._cells, states * model.levels)
        pools = pools.at(nearest_seen(pools.size.reshape(states, -1) > 0))
    return Margin(model, model.kernel, pools, history_of(model, model._cells, np.zeros(len(data.path))))
