"""The grid's tasks: simulate a batch of replications, and find out which are still missing."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from wismc_dist.calibration.choosing import store_choice
from wismc_dist.calibration.plan import Batch, SymbolPlan, batches_of
from wismc_dist.calibration.search import Evidence, MissingError, search
from wismc_dist.calibration.settings import Cell
from wismc_dist.calibration.workbench import Workbench
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.index import Indexed
from wismc_dist.model.replications import Chain, simulate_acfs
from wismc_dist.model.wismc import scoring_chain
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import read_attrs, read_record, write_record


class Survey(NamedTuple):
    """The batches that a series needs next, and how many replications it has. No batch means it is done."""

    batches: list[Batch]
    stored: int


def simulate_batch(plan: SymbolPlan, batch: Batch) -> None:
    """Fit the batch's cells, and store the ACF of each replication."""
    place = plan.store.place / f"acf-{batch.series}-{digest(batch.cells)}"
    if read_record(place):  # Dask runs a task again if its worker died before reporting
        return
    bench, fitted = Workbench(plan, batch.series), []
    states = batch.cells[0][0].states
    data, (sizes, _) = bench.discretised(states), bench.scored(states, plan.settings.target)

    def replications() -> Iterator[tuple[Chain, Ints]]:
        for decay, cells in groupby(batch.cells, lambda row: row[0].decay):
            indexed = Indexed(data, decay)
            for cell, numbers in cells:
                model = bench.fit(indexed, cell)
                used = {"states_used": len(model.states), "levels_used": model.levels}
                fitted.append({"cell": cell, "replications": numbers, "used": used})
                chain = scoring_chain(model, sizes)
                yield from ((chain, bench.stream("grid", number)) for number in numbers)

    acfs = simulate_acfs(replications(), len(sizes), plan.settings.lags)
    write_record(place, {"cells": fitted}, {"acf": (("replication", "lag"), acfs)})


def survey(plan: SymbolPlan, series: str) -> Survey:
    """Replay the search on the whole batches. If it reaches its end, store the result."""
    bench, store = Workbench(plan, series), plan.store
    acfs: dict[Cell, dict[int, Floats]] = defaultdict(dict)
    used: dict[Cell, dict[str, Any]] = {}
    for record in filter(None, map(read_record, store.batches(series))):
        rows = iter(record.arrays["acf"])
        for row in record.attrs["cells"]:
            used[cell := Cell(*row["cell"])] = row["used"]
            acfs[cell].update(zip(row["replications"], rows, strict=False))
    stored = sum(map(len, acfs.values()))
    targets = {states: bench.scored(states, plan.settings.target)[1] for states in {cell.states for cell in acfs}}
    try:
        selection = search(plan.settings, series, Evidence(acfs, targets), dict(plan.prefer).get(series))
    except MissingError as missing:
        return Survey(list(batches_of(plan, series, missing.replications)), stored)
    if read_attrs(store.place / store.entry.fits[series]) is None:
        store_choice(bench, selection, used)
    return Survey([], stored)
