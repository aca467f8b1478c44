"""The last step for a series: score the chosen cell on fresh random numbers, and store the result."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from wismc_dist.calibration.search.selection import Selection
from wismc_dist.calibration.tasks.fresh_score import FreshScore
from wismc_dist.calibration.tasks.holdout import score_holdout
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.calibration.tasks.simulate_batch import BinsUsed
from wismc_dist.evaluation.fit_result import FitResult
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.chain.chain import Chain, without_index
from wismc_dist.model.chain.mape import Score, Target
from wismc_dist.model.chain.states import MOST_LEVELS, MOST_STATES
from wismc_dist.runs.series_fit import (
    AcfCurves,
    CellStatus,
    GridRow,
    KernelSketch,
    ScoredCell,
    SeriesFit,
    StoredSettings,
)
from wismc_dist.storage.records import write_record


def keep_cell(cache: SeriesCache) -> bool:
    """Store the last fit's cell again with no search, unless its paths are clearly worse now. Say if it was kept."""
    warm_start, last_fit = dict(cache.plan.warm_starts).get(cache.series), cache.plan.last_fit
    if not (warm_start and last_fit):
        return False
    (cell,) = warm_start.cells
    fresh = FreshScore.of(cache, cell)
    if fresh.target.has_memory and warm_start.is_lost(fresh.score.mape):
        return False
    kept = Selection(scores={cell: fresh.score}, chosen=cell, ties=frozenset([cell]), dropped=frozenset(), walked=True)
    used = BinsUsed(states=len(fresh.model.states), levels=fresh.model.levels)
    on_edge = last_fit.fit(cache.series).result.on_edge  # as the last search found it, which knew the ties
    edges = {axis: way for axis, way in _edges_reached(cache, kept, used).items() if axis in on_edge}
    _store(cache, fresh, kept, {cell: used}, edges, mape_when_chosen=warm_start.mape)
    return True


def store_choice(cache: SeriesCache, selection: Selection, used: Mapping[Cell, BinsUsed]) -> None:
    """Score the cell that a search chose, and store it."""
    edges = _edges_reached(cache, selection, used[selection.chosen])
    _store(cache, FreshScore.of(cache, selection.chosen), selection, used, edges)


def _store(
    cache: SeriesCache,
    fresh: FreshScore,
    selection: Selection,
    used: Mapping[Cell, BinsUsed],
    edges: Mapping[str, str],
    mape_when_chosen: float | None = None,
) -> None:
    """Store a series' headline figures, its model's parameters, its ACF and its grid."""
    settings, (cell, model, target, acfs, score) = cache.settings, fresh
    other = "raw" if settings.target == "discretised" else "discretised"
    other_score = Score.of(cache.fresh_acfs(model, cache.scorer(cell.states, other)), cache.target(cell.states, other))
    mapes = {settings.target: score.mape, other: other_score.mape}
    model_acf = acfs.mean(axis=0)
    holdout, held_out_acf = score_holdout(cache, cell.states, model, model_acf) if settings.holdout else (None, None)
    result = FitResult(
        symbol=cache.plan.source.symbol,
        series=cache.series,
        states=cell.states,
        decay=cell.decay,
        levels=cell.levels,
        mape=score.mape,
        mape_se=score.error,
        states_used=used[cell].states,
        levels_used=used[cell].levels,
        target=settings.target,
        mape_raw=mapes["raw"],
        mape_discretised=mapes["discretised"],
        mape_grid=selection.scores[cell].mape,
        ties=len(selection.ties) - 1,
        bars=target.bars,
        lags_scored=int(target.significant.sum()),
        lags_left_out=int((~target.significant).sum()),
        has_memory=target.has_memory,
        borrowed_rows=int(model.kernel.borrowed.sum()),
        on_edge=list(edges),
        warnings=list(_warnings(target, cell, edges, bool(settings.seasonal))),
        holdout=holdout,
        score=settings.scored,
    )
    low, high = np.quantile(acfs, [0.025, 0.975], axis=0)
    curves = AcfCurves(
        band=target.band,
        real=target.acf.tolist(),
        model=model_acf.tolist(),
        low=low.tolist(),
        high=high.tolist(),
        held_out=None if held_out_acf is None else held_out_acf.tolist(),
    )
    fit = SeriesFit(
        settings=cast(StoredSettings, settings.model_dump(mode="json")),
        result=result,
        model=model.recorded(),
        acf=curves,
        kernel=_kernel_sketch(model),
        grid=[_grid_row(selection, scored, used[scored]) for scored in sorted(selection.scores)],
        walked=selection.walked,
        finalists=[
            ScoredCell(states=own.states, decay=own.decay, levels=own.levels, mape=paths.mape, mape_se=paths.error)
            for own, paths in selection.finalists.items()
        ],
        mape_when_chosen=mape_when_chosen,
        earlier_verdict=dict(cache.plan.verdicts).get(cache.series),
    )
    store = cache.plan.store
    write_record(store.place / store.entry.fits[cache.series], fit.recorded())


def _kernel_sketch(model: Chain) -> KernelSketch:
    """Sum the kernel up for the report: jumps over all levels, and the central state's survival at three levels."""
    plain, kernel, centre = without_index(model).kernel, model.kernel, int(np.abs(model.states.bins).argmin())
    jumps = np.add.reduceat(plain.counts, plain.first) * (1 - np.eye(len(model.states)))
    rows = centre * model.levels + np.arange(model.levels)
    begun = np.cumsum(kernel.counts[kernel.first[rows]].sum(axis=1) * ~kernel.borrowed[rows])
    survival = {}
    for level in np.unique(np.searchsorted(begun, begun[-1] * np.array([0.02, 0.5, 0.98]))):
        counts = kernel.counts[kernel.first[rows[level]] :][: kernel.longest[rows[level]]]
        going = np.append(1.0, counts[:, centre] / counts[0].sum())
        survival[str(level)] = going[: min(np.count_nonzero(going > 0.02) + 1, 200)].round(4).tolist()
    shares = jumps / jumps.sum(axis=1, keepdims=True)
    return {"bins": model.states.bins.tolist(), "jumps": shares.round(4).tolist(), "survival": survival}


def _grid_row(selection: Selection, cell: Cell, used: BinsUsed) -> GridRow:
    score = selection.scores[cell]
    return GridRow(
        states=cell.states,
        decay=cell.decay,
        levels=cell.levels,
        mape=score.mape,
        mape_se=score.error,
        replications=len(score.left_out),
        status=_status(selection, cell),
        states_used=used.states,
        levels_used=used.levels,
    )


def _status(selection: Selection, cell: Cell) -> CellStatus:
    if cell in selection.dropped:
        return "dropped"
    if cell == selection.chosen:
        return "best"
    return "tie" if cell in selection.ties else "beaten"


def _edges_reached(cache: SeriesCache, selection: Selection, used: BinsUsed) -> dict[str, str]:
    """Find the axes on whose edge the chosen cell lies, and the way to widen each, if that may help.

    Widening cannot help where the cell ties with one further in, or where bins were merged for want of data. An axis
    of states or levels needs three values to count, since with two the choice is always on an edge.
    """
    reached, chosen = {}, selection.chosen
    limits = {"states": (3, MOST_STATES), "decay": (0, 1), "levels": (1, MOST_LEVELS)}
    for axis, values in zip(Cell._fields, zip(*cache.settings.cells(cache.series), strict=True), strict=True):
        value = getattr(chosen, axis)
        searched = len(set(values)) >= 2 and chosen.levels > 1 if axis == "decay" else len(set(values)) >= 3
        alone = all(getattr(tie, axis) == value for tie in selection.ties)
        if not searched or not alone or value in limits[axis]:
            continue
        if value == min(values):
            reached[axis] = "below"
        elif value == max(values) and getattr(used, axis, value) == value:
            reached[axis] = "above"
    return reached


def _warnings(target: Target, cell: Cell, edges: Mapping[str, str], seasonal: bool) -> Iterator[str]:
    if not target.has_memory and not seasonal:  # in a seasonal run, the seasons may explain all the memory
        yield (
            f"No memory to calibrate: only {target.significant.sum()} of {len(target.acf)} lags of the real ACF "
            "stand out from noise, so the MAPE means little."
        )
    elif edges and target.has_memory:
        wider = " and ".join(f"--{axis} {way} {getattr(cell, axis):g}" for axis, way in edges.items())
        yield f"The best cell lies on the grid's edge. Try {wider} as well."
