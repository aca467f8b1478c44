"""What a worker keeps between tasks: a series is read once, and discretised once for each number of states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.tasks.scorers import ChainScorer, PathScorer, Scorer
from wismc_dist.errors import InputError
from wismc_dist.evaluation.fit_result import Scored
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.mape import Target
from wismc_dist.model.chain.replications import standardised_sizes
from wismc_dist.model.chain.states import Discretised, discretise, state_edges
from wismc_dist.model.joint.margin import RevertingSeries
from wismc_dist.model.joint.reversion import Reversion, reversion_of
from wismc_dist.model.streams import stream
from wismc_dist.runs.data_summary import DataSummary
from wismc_dist.storage.records import Record


@dataclass(frozen=True)
class SeriesCache:
    """One series of one symbol, ready for its cells to be fitted. Equal ones share their results."""

    plan: SymbolPlan
    series: str

    @property
    def settings(self) -> Settings:
        """The symbol's settings."""
        return self.plan.settings

    @property
    def values(self) -> Floats:
        """The bars to fit on."""
        return _record(self).arrays[self.series][: self.summary.fitted]

    @property
    def summary(self) -> DataSummary:
        """The facts about the data."""
        return DataSummary.parse(_record(self).attrs)

    def discretised(self, states: int) -> Discretised:
        """Return the series in a number of states."""
        return _discretised(self, states)

    def target(self, states: int, target: str) -> Target:
        """Return the ACF of the raw or the discretised series."""
        return _target(self, states if target == "discretised" else None)

    def scorer(self, states: int, target: str, scored: Scored | None = None) -> Scorer:
        """Return what simulates that ACF for chains of so many states: by default, as the settings say."""
        settings = self.settings
        if (scored or settings.scored) == "paths":
            return PathScorer(_reverting(self, states), settings.power, target == "discretised", settings.lags)
        return ChainScorer(_sizes(self, states if target == "discretised" else None), settings.lags)

    def fit(self, indexed: Indexed, cell: Cell) -> Chain:
        """Fit a cell, given the index for its states and decay."""
        return Chain(indexed, indexed.level_edges(cell.levels, self.settings.level_binning), self.settings.draws)

    def fresh_acfs(self, model: Chain, scorer: Scorer, replications: range = range(32)) -> Floats:
        """Simulate a model on random numbers that played no part in choosing it."""
        return scorer.acfs([(model, [self.stream("fresh", number) for number in replications])])

    def stream(self, purpose: str, replication: int) -> Ints:
        """Return a replication's seed, which all cells share."""
        return stream(self.settings.seed, self.plan.source.symbol, self.series, purpose, replication)


def in_states(series: str, values: Floats, states: int, settings: Settings, sizes: Floats | None = None) -> Discretised:
    """Bin a series as the settings say. ``sizes`` is ``|values|`` sorted, if that is at hand."""
    given = settings.edges_of(series)
    data = discretise(values, np.array(given) if given else state_edges(values, states, settings.binning, sizes))
    if len(data.states) < 2:
        raise InputError(
            f"All {series} values fall in one state: their sizes run from {np.abs(values).min():.3g} "
            f"to {np.abs(values).max():.3g}. Use another --binning, or --edges inside that range."
        )
    return data


@lru_cache(maxsize=6)
def _record(cache: SeriesCache) -> Record:
    return cache.plan.store.series(cache.series)


@lru_cache(maxsize=4)
def _sorted_sizes(cache: SeriesCache) -> Floats:
    return np.sort(np.abs(cache.values))


@lru_cache(maxsize=6)
def _discretised(cache: SeriesCache, states: int) -> Discretised:
    return in_states(cache.series, cache.values, states, cache.settings, _sorted_sizes(cache))


@lru_cache(maxsize=2)
def _reversion(cache: SeriesCache) -> Reversion:
    return reversion_of(cache.series, cache.values, cache.summary.excess_range)


@lru_cache(maxsize=6)
def _reverting(cache: SeriesCache, states: int) -> RevertingSeries:
    return RevertingSeries(cache.discretised(states), _reversion(cache))


def _values(cache: SeriesCache, states: int | None) -> Floats:
    return cache.discretised(states).values if states else cache.values


@lru_cache(maxsize=6)
def _sizes(cache: SeriesCache, states: int | None) -> Floats:
    return standardised_sizes(_values(cache, states), cache.settings.power)


@lru_cache(maxsize=6)
def _target(cache: SeriesCache, states: int | None) -> Target:
    return Target.of(_values(cache, states), cache.settings.lags, cache.settings.power)
