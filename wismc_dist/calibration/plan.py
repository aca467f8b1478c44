"""The plan as values: what is to be done for a symbol, and how replications are cut into tasks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import cast

from wismc_dist.calibration.search.walk import WarmStart
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import GROWING, Cell, Settings
from wismc_dist.market.store import Source
from wismc_dist.model.compiled.shape import LANES
from wismc_dist.model.joint.parameters import CopulaStart, JointParameters
from wismc_dist.runs.analysis import Analysis
from wismc_dist.runs.judged_fit import JudgedFit
from wismc_dist.runs.series_fit import SeriesFit
from wismc_dist.runs.store import Entry, SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest, slug
from wismc_dist.storage.records import read_attrs

# A stored ACF stays valid when any of these changes.
_SELECTION = GROWING | {"fresh", "epsilon", "preset", "search", "coupling", "copula", "score"}
_BARS_PER_TASK = 100_000_000  # about 0.4 s
_PATH_COST = 1.8  # of a bar of a path, against one of the chain alone
_CELL_OVERHEAD = 20_000  # in bars: the cost of a replication that does not depend on its length


@dataclass(frozen=True)
class SymbolPlan:
    """All that a worker is told about a symbol."""

    source: Source
    settings: Settings
    run: Location  # the run store
    task_size: int | None = None
    prefer: tuple[tuple[str, Cell], ...] = ()  # by series: a cell to keep while it is among the ties
    warm_starts: tuple[tuple[str, WarmStart], ...] = ()  # by series: where to walk from, and not search the whole grid
    copula: CopulaStart | None = None
    bias: tuple[float, ...] = ()  # the last fit's, in a seasonal run
    last_fit: SymbolStore | None = None  # from which those three come
    carry: SymbolStore | None = None  # an earlier run's records of the same data and settings
    verdicts: tuple[tuple[str, str], ...] = ()  # by series: those of the fit before

    @classmethod
    def of(cls, job: Job, source: Source, run: Location) -> "SymbolPlan":
        """Plan a search from scratch."""
        return cls(source=source, settings=job.settings_for(source.symbol), run=run, task_size=job.task_size)

    @cached_property
    def entry(self) -> Entry:
        """The symbol's names in the store. They hash what decides the contents, so that jobs cannot mix."""
        if self.carry:
            return replace(self.carry.entry, ranges=self.source.ranges)
        symbol, data, settings = self.source.symbol, self.source.digest, self.settings
        folder = f"{slug(symbol)}-{digest(data, settings.model_dump(exclude=_SELECTION, exclude_none=True))}"
        choices = settings.model_dump(exclude={"series", "coupling", "copula", "score"}, exclude_none=True)
        choices |= {"score": "paths"} if settings.scored == "paths" else {}  # chains keep the names of format 2
        earlier = self.prefer, *self.warm_starts, *self.verdicts
        fits: dict[str, str] = {
            series: f"fit-{series}-{digest(choices, settings.edges_of(series), *earlier)}" for series in settings.series
        }
        joint = digest(fits, settings.coupling, settings.copula, *(self.copula or ()), *self.bias)
        return Entry(
            symbol=symbol, data=data, folder=folder, fits=fits, analysis=f"analysis-{joint}", ranges=self.source.ranges
        )

    def after(self, store: SymbolStore, walk: bool) -> "SymbolPlan":
        """Prefer an earlier fit's cells and verdicts. If it may ``walk``, start all searches from that fit."""
        stored = {series: read_attrs(store.place / name) for series, name in store.entry.fits.items()}
        fits = {series: SeriesFit.parse(attrs) for series, attrs in stored.items() if attrs}
        analysis = cast(Analysis | None, read_attrs(store.place / store.entry.analysis))
        plan = replace(self, prefer=tuple((series, fit.cell) for series, fit in fits.items()))
        if analysis:
            judged = {series: JudgedFit.of(fit, analysis, noisy=False) for series, fit in fits.items()}
            plan = replace(plan, verdicts=tuple((series, own.verdict.word) for series, own in judged.items()))
        if not walk or any(fit.result.score != self.settings.scored for fit in fits.values()):
            return plan
        dependence = JointParameters.parse(analysis["process"]).dependence if analysis else None
        warm_starts = tuple((series, WarmStart.of(fit)) for series, fit in fits.items())
        bias = analysis["process"].get("centring", {}).get("bias", ()) if analysis else ()
        copula = dependence.start if dependence else None
        return replace(plan, warm_starts=warm_starts, copula=copula, bias=tuple(bias), last_fit=store)

    @property
    def store(self) -> SymbolStore:
        """The symbol's part of the run store."""
        return SymbolStore(self.run, self.entry)

    def replications(self, series: str) -> int:
        """Count the replications in a series' full grid."""
        return len(self.settings.cells(series)) * self.settings.replications

    def work(self, replications: float) -> float:
        """Return the cost of some replications, in simulated bars of a chain."""
        bars = replications * (self.source.bars + _CELL_OVERHEAD)
        return bars * _PATH_COST if self.settings.scored == "paths" else bars


@dataclass(frozen=True)
class Batch:
    """One task's replications, of cells that share their states."""

    series: str
    cells: tuple[tuple[Cell, tuple[int, ...]], ...]

    def __len__(self) -> int:
        """Count the replications."""
        return sum(len(replications) for _, replications in self.cells)


def batches_of(plan: SymbolPlan, series: str, missing: Mapping[Cell, list[int]]) -> Iterator[Batch]:
    """Cut replications into tasks of about equal size. Cells that share a decay stay together."""
    for _, cells in groupby(sorted(missing), lambda cell: cell.states):
        units = [(cell, replication) for cell in cells for replication in missing[cell]]
        tasks = -(-plan.work(len(units)) // _BARS_PER_TASK)
        size = plan.task_size or int(-(-len(units) // (tasks * 2 * LANES))) * 2 * LANES
        if not plan.task_size and plan.work(size) > 2 * _BARS_PER_TASK:
            size = LANES
        for start in range(0, len(units), size):
            grouped = groupby(units[start : start + size], lambda unit: unit[0])
            yield Batch(series, tuple((cell, tuple(at for _, at in rows)) for cell, rows in grouped))
