"""Choosing the number of states of a seasonal model whose chains were scored, as in every run of format 2.

The chain's score flatters volume with few states, so the best cell of each number of states is judged by a few paths.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from wismc_dist.calibration.search.evidence import TIE_CONFIDENCE, lowest
from wismc_dist.calibration.search.selection import Selection
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.mape import Score
from wismc_dist.model.joint.fitting import fit_margin
from wismc_dist.model.joint.process import Process
from wismc_dist.model.streams import generator

_PATHS = 8


def choose_among_finalists(cache: SeriesCache, selections: Sequence[Selection], prefer: Cell | None) -> Selection:
    """Choose among the best cell of each number of states, in rising order, by the MAPE of their paths."""
    settings, finalists = cache.settings, dict[Cell, Score]()
    eligible: dict[Cell, Score] = {}
    for cell in (selection.chosen for selection in selections) if selections[1:] else ():
        finalists[cell] = score = _score(cache, cell)
        if (
            settings.epsilon is not None
            and eligible
            and eligible[lowest(eligible)].mape - score.mape < settings.epsilon
        ):
            break
        eligible[cell] = score
    if not finalists:
        return selections[0]
    best = lowest(eligible)
    ties = {cell for cell, score in finalists.items() if not score.beaten_by(finalists[best], TIE_CONFIDENCE)}
    (own,) = (selection for selection in selections if selection.chosen == (prefer if prefer in ties else best))
    return replace(
        own,
        scores={cell: score for selection in selections for cell, score in selection.scores.items()},
        ties=own.ties | ties,
        dropped=frozenset().union(*(selection.dropped for selection in selections)),
        finalists=finalists,
    )


def _score(cache: SeriesCache, cell: Cell) -> Score:
    """Score a cell's margin alone, since the copula leaves each margin as it is."""
    settings, key = cache.settings, (cache.settings.seed, cache.plan.source.symbol)
    chain = cache.fit(Indexed(cache.discretised(cell.states), cell.decay), cell)
    margin = fit_margin(cache.series, chain, cache.summary.excess_range, key)
    twins = Process((margin, margin))  # two independent paths, each of which steps while the other waits for memory
    path_state = twins.long_run(random := generator(*key, cache.series, "finalists"))
    paths = (path for _ in count() for path in twins.simulate(path_state, len(cache.values), random).values[:, 0])
    sizes = (np.abs(path) ** settings.power for path in islice(paths, min(settings.replications, _PATHS)))
    return Score.of(np.array([autocorrelation(own, settings.lags) for own in sizes]), cache.target(cell.states, "raw"))
