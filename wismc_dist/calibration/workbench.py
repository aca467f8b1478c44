"""What a worker keeps between tasks: a series is read once, and discretised once for each number of states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.settings import Cell, Settings
from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.index import Indexed
from wismc_dist.model.replications import simulate_acfs
from wismc_dist.model.score import Target
from wismc_dist.model.states import Discretised, discretise, state_edges
from wismc_dist.model.streams import stream
from wismc_dist.model.wismc import Wismc, scoring_chain, standardised_sizes


@dataclass(frozen=True)
class Workbench:
    """One series of one symbol, ready for its cells to be fitted. Equal workbenches share their results."""

    plan: SymbolPlan
    series: str

    @property
    def settings(self) -> Settings:
        """The symbol's settings."""
        return self.plan.settings

    @property
    def values(self) -> Floats:
        """The bars to fit on."""
        return _values(self)

    def discretised(self, states: int) -> Discretised:
        """Return the series in a number of states."""
        return _discretised(self, states)

    def scored(self, states: int, target: str) -> tuple[Floats, Target]:
        """Return the standardised sizes of the raw or the discretised series, and their ACF."""
        return _scored(self, states if target == "discretised" else None)

    def fit(self, indexed: Indexed, cell: Cell) -> Wismc:
        """Fit a cell, given the index for its states and decay."""
        return Wismc(indexed, indexed.level_edges(cell.levels, self.settings.level_binning), self.settings.draws)

    def fresh_acfs(self, model: Wismc, sizes: Floats, replications: int = 32) -> Floats:
        """Simulate a model on random numbers that played no part in choosing it."""
        chain = scoring_chain(model, sizes)
        streams = (self.stream("fresh", number) for number in range(replications))
        return simulate_acfs(((chain, stream) for stream in streams), len(sizes), self.settings.lags)

    def stream(self, purpose: str, replication: int) -> Ints:
        """Return a replication's seed, which all cells share."""
        return stream(self.settings.seed, self.plan.source.symbol, self.series, purpose, replication)


@lru_cache(maxsize=6)
def _values(bench: Workbench) -> Floats:
    record = bench.plan.store.series(bench.series)
    return record.arrays[bench.series][: record.attrs["fitted"]]


@lru_cache(maxsize=4)
def _sorted_sizes(bench: Workbench) -> Floats:
    return np.sort(np.abs(bench.values))


@lru_cache(maxsize=6)
def _discretised(bench: Workbench, states: int) -> Discretised:
    given = bench.settings.edges_of(bench.series)
    edges = (
        np.array(given) if given else state_edges(bench.values, states, bench.settings.binning, _sorted_sizes(bench))
    )
    data = discretise(bench.values, edges)
    if len(data.states) < 2:
        raise InputError(
            f"All {bench.series} values fall in one state: their sizes run from {np.abs(bench.values).min():.3g} "
            f"to {np.abs(bench.values).max():.3g}. Use another --binning, or --edges inside that range."
        )
    return data


@lru_cache(maxsize=6)
def _scored(bench: Workbench, states: int | None) -> tuple[Floats, Target]:
    values = bench.discretised(states).values if states else bench.values
    return standardised_sizes(values, bench.settings.power), Target.of(
        values, bench.settings.lags, bench.settings.power
    )
