"""What a job would cost, without running or writing anything."""

from typing import TypedDict

from dask.system import CPU_COUNT

from wismc_dist.calibration.inputs import NOTHING_TO_READ, unmatched
from wismc_dist.calibration.plan import SymbolPlan, batches_of
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.market.bars import Bars
from wismc_dist.market.failures import Failure, require_any
from wismc_dist.market.ingest import bars_in
from wismc_dist.market.series import series_of
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.store import Source
from wismc_dist.runs.store import STORE_NAME

# Measured by the benchmarks on one core of the machine in docs/speed.md.
_SECONDS_PER_BAR, _SECONDS_PER_SYMBOL, _START_UP = 5e-9, 1.0, 3.0
_BYTES_PER_BAR, _BYTES_PER_LAG, _BYTES_PER_SYMBOL = 30, 3.7, 500_000


class Estimate(TypedDict):
    """The size of a job's whole grid."""

    symbols: int
    bars: int
    cells: float
    replications: float
    tasks: float
    bytes: float  # of storage
    core_seconds: float
    cores: int | None  # None on a cluster, whose size is not known
    seconds: float | None  # of wall time, on those cores
    failures: list[Failure]


def estimate_job(job: Job) -> Estimate:
    """Read the inputs, and size the whole grid as though nothing were stored."""

    def measured(bars: Bars) -> Source | Failure:
        settings = job.settings_for(bars.symbol)
        try:
            returns = len(series_of(shaped := shape(bars, settings), *settings.breaks).day)
        except InputError as error:
            return Failure.of(bars.symbol, bars.origin, error)
        kept.append(len(shaped))
        return Source(bars.symbol, job.locate("."), "", returns)

    if not job.inputs:
        raise InputError(NOTHING_TO_READ)
    kept: list[int] = []
    found = [
        item if isinstance(item, Failure) else measured(item) for item in bars_in([*map(job.locate, job.inputs)], job)
    ]
    sources = [item for item in found if isinstance(item, Source)]
    failures = [item for item in found if isinstance(item, Failure)]
    require_any(sources, failures := failures + unmatched(job, sources, failures))
    totals = dict.fromkeys(("cells", "replications", "tasks", "bytes", "core_seconds"), 0.0)
    for source in sources:
        settings = job.settings_for(source.symbol)
        plan = SymbolPlan.of(job, source, job.locate(STORE_NAME))
        totals["tasks"] += 3  # prepare, analyse, draw
        totals["bytes"] += _BYTES_PER_SYMBOL + _BYTES_PER_BAR * source.bars
        totals["core_seconds"] += _SECONDS_PER_SYMBOL
        for series in settings.series:
            grid = {cell: list(range(settings.replications)) for cell in settings.cells(series)}
            totals["cells"] += len(grid)
            totals["replications"] += plan.replications(series)
            totals["tasks"] += 2 + sum(1 for _ in batches_of(plan, series, grid))  # a survey before and after
            totals["bytes"] += _BYTES_PER_LAG * settings.lags * plan.replications(series)
            totals["core_seconds"] += _SECONDS_PER_BAR * plan.work(plan.replications(series) + settings.fresh)
    cores = None if job.scheduler or job.cluster else job.workers or CPU_COUNT
    return {
        "symbols": len(sources),
        "bars": sum(kept),
        "cells": totals["cells"],
        "replications": totals["replications"],
        "tasks": totals["tasks"],
        "bytes": totals["bytes"],
        "core_seconds": totals["core_seconds"],
        "cores": cores,
        "seconds": _START_UP + totals["core_seconds"] / cores if cores else None,
        "failures": failures,
    }
