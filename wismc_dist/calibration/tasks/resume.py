"""Resuming: find which replications a series still lacks. A new run is one that lacks them all."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from wismc_dist.calibration.plan import Batch, SymbolPlan, batches_of
from wismc_dist.calibration.search.by_paths import select_by_paths
from wismc_dist.calibration.search.evidence import Evidence, MissingError, Wanted
from wismc_dist.calibration.search.selection import selections_of
from wismc_dist.calibration.tasks.best_cell import keep_cell, store_choice
from wismc_dist.calibration.tasks.finalists import choose_among_finalists
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.calibration.tasks.simulate_batch import BinsUsed, Simulated, simulate_cells, stored_in
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.arrays import Floats
from wismc_dist.storage.records import read_attrs, read_record


class Survey(NamedTuple):
    """The batches that a series needs next, and how many replications it has. No batch means it is done."""

    batches: list[Batch]
    stored: int


@dataclass(frozen=True)
class _Gathered:
    """A series' replications so far."""

    cache: SeriesCache
    acfs: dict[Cell, dict[int, Floats]] = field(default_factory=lambda: defaultdict(dict))
    used: dict[Cell, BinsUsed] = field(default_factory=dict)

    def add(self, simulated: Iterable[Simulated]) -> None:
        for cell, used, acfs in simulated:
            self.acfs[cell] |= acfs
            self.used[cell] = used

    def simulate(self, wanted: Wanted) -> None:
        for _, cells in groupby(sorted(wanted.items()), lambda row: row[0].states):
            self.add(simulate_cells(self.cache, list(cells)))

    def evidence(self) -> Evidence:
        target = self.cache.settings.target
        targets = {states: self.cache.target(states, target) for states in {cell.states for cell in self.acfs}}
        return Evidence(self.acfs, targets)


def survey(plan: SymbolPlan, series: str) -> Survey:
    """Replay the search on the batches that are stored and undamaged. If it reaches its end, store the result."""
    cache, store, settings = SeriesCache(plan, series), plan.store, plan.settings
    batches = store.batches(series, settings.scored)
    is_chosen = read_attrs(store.place / store.entry.fits[series]) is not None
    if settings.scored == "paths" and (is_chosen or (not batches and keep_cell(cache))):
        return Survey([], 0)

    gathered = _Gathered(cache)
    for record in filter(None, map(read_record, batches)):
        gathered.add(stored_in(record))
    stored, evidence, prefer = sum(map(len, gathered.acfs.values())), gathered.evidence(), dict(plan.prefer).get(series)
    try:
        if settings.scored == "paths":
            selections = [select_by_paths(settings, series, replace(evidence, simulate=gathered.simulate), prefer)]
        else:
            selections = selections_of(settings, series, evidence, prefer, dict(plan.warm_starts).get(series))
    except MissingError as missing:
        return Survey(list(batches_of(plan, series, missing.replications)), stored)
    if not is_chosen:
        store_choice(cache, choose_among_finalists(cache, selections, prefer), gathered.used)
    return Survey([], stored)
