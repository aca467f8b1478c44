"""The two things that a cell may be scored on: its chain alone, or the paths that users simulate from it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeAlias

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.lanes import Model
from wismc_dist.model.chain.replications import scoring_chain, simulate_acfs
from wismc_dist.model.joint.margin import RevertingSeries
from wismc_dist.model.joint.replications import scoring_margin, simulate_path_acfs, sizing_of

if TYPE_CHECKING:
    from wismc_dist.model.compiled.lanes import Sizing

Replications: TypeAlias = Iterable[tuple[Chain, Iterable[Ints]]]  # chains of the same states, with their streams


class Scorer(Protocol):
    """Simulates replications that are as long as the data."""

    def acfs(self, replications: Replications) -> Floats:
        """Return a row of ACF for each stream of each chain."""


@dataclass(frozen=True, eq=False)
class ChainScorer:
    """Scores chains without their reverting index."""

    sizes: Floats  # of the real bars, standardised
    lags: int

    def acfs(self, replications: Replications) -> Floats:
        """Return a row of ACF for each stream of each chain."""
        prepared = ((scoring_chain(chain, self.sizes), streams) for chain, streams in replications)
        return simulate_acfs(_one_by_one(prepared), len(self.sizes), self.lags)


@dataclass(frozen=True, eq=False)
class PathScorer:
    """Scores the process that is simulated."""

    series: RevertingSeries
    power: int
    of_states: bool  # whether to measure the discretised path
    lags: int

    def acfs(self, replications: Replications) -> Floats:
        """Return a row of ACF for each stream of each chain."""
        prepared = ((scoring_margin(self.series.margin(chain)), streams) for chain, streams in replications)
        return simulate_path_acfs(_one_by_one(prepared), self._sizing, len(self.series.data.series), self.lags)

    @cached_property
    def _sizing(self) -> "Sizing":
        return sizing_of(self.series.data, self.power, of_states=self.of_states)


def _one_by_one(prepared: Iterable[tuple[Model, Iterable[Ints]]]) -> Iterator[tuple[Model, Ints]]:
    return ((model, stream) for model, streams in prepared for stream in streams)
