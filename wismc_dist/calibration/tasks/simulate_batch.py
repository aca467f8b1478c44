"""The grid's task: fit some cells, and simulate a batch of their replications."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wismc_dist.calibration.plan import Batch, SymbolPlan
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import Record, read_record, write_record


class BinsUsed(NamedTuple):
    """The numbers of states and levels that a cell has once bins are merged for want of data."""

    states: int
    levels: int


class Simulated(NamedTuple):
    """Some replications of a cell."""

    cell: Cell
    used: BinsUsed
    acfs: dict[int, Floats]  # by the replication's number


def simulate_batch(plan: SymbolPlan, batch: Batch) -> None:
    """Fit the batch's cells, and store the ACF of each replication."""
    place = plan.store.batch(batch.series, plan.settings.scored, digest(batch.cells))
    if read_record(place):  # Dask runs a task again if its worker died before reporting
        return
    simulated = simulate_cells(SeriesCache(plan, batch.series), batch.cells)
    cells = [
        {"cell": cell, "replications": list(acfs), "used": {"states_used": used.states, "levels_used": used.levels}}
        for cell, used, acfs in simulated
    ]
    rows = np.array([acf for own in simulated for acf in own.acfs.values()])
    write_record(place, {"cells": cells}, {"acf": (("replication", "lag"), rows)})


def stored_in(batch: Record) -> Iterator[Simulated]:
    """Read what `simulate_batch` stored."""
    rows = iter(batch.arrays["acf"])
    for own in batch.attrs["cells"]:
        used = BinsUsed(states=own["used"]["states_used"], levels=own["used"]["levels_used"])
        yield Simulated(Cell(*own["cell"]), used, dict(zip(own["replications"], rows, strict=False)))


def simulate_cells(cache: SeriesCache, cells: Sequence[tuple[Cell, Sequence[int]]]) -> list[Simulated]:
    """Fit cells that share their states, and simulate the numbered replications of each."""
    states, used = cells[0][0].states, dict[Cell, BinsUsed]()

    def replications() -> Iterator[tuple[Chain, Iterable[Ints]]]:
        for decay, alike in groupby(cells, lambda row: row[0].decay):
            indexed = Indexed(cache.discretised(states), decay)
            for cell, numbers in alike:
                model = cache.fit(indexed, cell)
                used[cell] = BinsUsed(states=len(model.states), levels=model.levels)
                yield model, [cache.stream("grid", number) for number in numbers]

    rows = iter(cache.scorer(states, cache.settings.target).acfs(replications()))
    return [Simulated(cell, used[cell], dict(zip(numbers, rows, strict=False))) for cell, numbers in cells]
