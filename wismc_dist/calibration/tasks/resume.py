"""Resuming: find which replications a series still lacks. A new run is one that lacks them all."""

from collections import defaultdict
from typing import NamedTuple

from wismc_dist.calibration.plan import Batch, SymbolPlan, batches_of
from wismc_dist.calibration.search.evidence import Evidence, MissingError
from wismc_dist.calibration.search.selection import selections_of
from wismc_dist.calibration.tasks.best_cell import BinsUsed, store_choice
from wismc_dist.calibration.tasks.paths_score import choose_by_paths
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.arrays import Floats
from wismc_dist.storage.records import read_attrs, read_record


class Survey(NamedTuple):
    """The batches that a series needs next, and how many replications it has. No batch means it is done."""

    batches: list[Batch]
    stored: int


def survey(plan: SymbolPlan, series: str) -> Survey:
    """Replay the search on the batches that are stored and undamaged. If it reaches its end, store the result."""
    cache, store = SeriesCache(plan, series), plan.store
    acfs: dict[Cell, dict[int, Floats]] = defaultdict(dict)
    used: dict[Cell, BinsUsed] = {}
    for record in filter(None, map(read_record, store.batches(series))):
        rows = iter(record.arrays["acf"])
        for row in record.attrs["cells"]:
            states, decay, levels = row["cell"]
            cell = Cell(states=states, decay=decay, levels=levels)
            used[cell] = BinsUsed(states=row["used"]["states_used"], levels=row["used"]["levels_used"])
            acfs[cell].update(zip(row["replications"], rows, strict=False))
    stored = sum(map(len, acfs.values()))
    targets = {states: cache.scored(states, plan.settings.target)[1] for states in {cell.states for cell in acfs}}
    prefer, warm_start = dict(plan.prefer).get(series), dict(plan.warm_starts).get(series)
    try:
        selections = selections_of(plan.settings, series, Evidence(acfs, targets), prefer, warm_start)
    except MissingError as missing:
        return Survey(list(batches_of(plan, series, missing.replications)), stored)
    if read_attrs(store.place / store.entry.fits[series]) is None:
        store_choice(cache, choose_by_paths(cache, selections, prefer), used)
    return Survey([], stored)
