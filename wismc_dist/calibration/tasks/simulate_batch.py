"""The grid's task: fit some cells, and simulate a batch of their replications."""

from collections.abc import Iterator
from itertools import groupby

from wismc_dist.calibration.plan import Batch, SymbolPlan
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.model.arrays import Ints
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.replications import ScoringChain, scoring_chain, simulate_acfs
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import read_record, write_record


def simulate_batch(plan: SymbolPlan, batch: Batch) -> None:
    """Fit the batch's cells, and store the ACF of each replication."""
    place = plan.store.place / f"acf-{batch.series}-{digest(batch.cells)}"
    if read_record(place):  # Dask runs a task again if its worker died before reporting
        return
    cache, fitted = SeriesCache(plan, batch.series), []
    states = batch.cells[0][0].states
    data, (sizes, _) = cache.discretised(states), cache.scored(states, plan.settings.target)

    def replications() -> Iterator[tuple[ScoringChain, Ints]]:
        for decay, cells in groupby(batch.cells, lambda row: row[0].decay):
            indexed = Indexed(data, decay)
            for cell, numbers in cells:
                model = cache.fit(indexed, cell)
                used = {"states_used": len(model.states), "levels_used": model.levels}
                fitted.append({"cell": cell, "replications": numbers, "used": used})
                chain = scoring_chain(model, sizes)
                yield from ((chain, cache.stream("grid", number)) for number in numbers)

    acfs = simulate_acfs(replications(), len(sizes), plan.settings.lags)
    write_record(place, {"cells": fitted}, {"acf": (("replication", "lag"), acfs)})
