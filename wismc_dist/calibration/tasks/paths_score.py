"""Scoring the process that is simulated, reversion included, which the grid's kernel leaves out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from wismc_dist.calibration.search.evidence import TIE_CONFIDENCE, lowest
from wismc_dist.calibration.search.selection import Selection
from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.evaluation.verdict import GOOD_EXCESS
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.mape import Score, Target
from wismc_dist.model.joint.fitting import _fit_margin as fit_margin
from wismc_dist.model.joint.process import Process
from wismc_dist.model.streams import generator

_PATHS, _MOST_PATHS = 8, 32  # a path costs as much as a whole cell of the grid
_SMALL_ERROR = 1.0  # points of MAPE


def path_count(settings: Settings) -> int:
    """Return the number of paths on which a cell is scored."""
    return min(settings.replications, _PATHS)


def path_acf(values: Floats, settings: Settings) -> Floats:
    """Return the ACF that a path is scored on."""
    return autocorrelation(np.abs(values) ** settings.power, settings.lags)


def settled_scores(acfs: list[list[Floats]], targets: list[Target], more: Iterator[list[Floats]]) -> list[Score]:
    """Score the ACFs ``[path, series]``, and take in more paths while chance could be deciding a verdict."""
    while True:
        scores = [*map(Score.of, np.array(acfs).swapaxes(0, 1), targets)]
        in_doubt = any(
            score.error > _SMALL_ERROR and score.mape + 2 * score.error > target.noise_floor + GOOD_EXCESS
            for score, target in zip(scores, targets, strict=True)
        )
        if not in_doubt or len(acfs) >= _MOST_PATHS or not (others := list(islice(more, _PATHS))):
            return scores
        acfs = acfs + others


def choose_by_paths(cache: SeriesCache, selections: Sequence[Selection], prefer: Cell | None) -> Selection:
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
    acfs = [path_acf(path, settings) for path in islice(paths, path_count(settings))]
    return Score.of(np.array(acfs), cache.scored(cell.states, "raw")[1])
