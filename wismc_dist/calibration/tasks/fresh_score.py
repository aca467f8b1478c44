"""A cell's headline score, on random numbers that played no part in choosing it."""

from typing import NamedTuple

import numpy as np

from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.evaluation.verdict import FAIR_EXCESS, GOOD_EXCESS
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.mape import Score, Target

_DOUBLINGS = 2  # of the paths, while their score is in doubt
_LARGE_ERROR, _SMALL_ERROR = 0.9, 0.25  # points of MAPE


class FreshScore(NamedTuple):
    """A fitted cell, and how its replications compare with the real ACF."""

    cell: Cell
    model: Chain
    target: Target
    acfs: Floats
    score: Score

    @classmethod
    def of(cls, cache: SeriesCache, cell: Cell) -> "FreshScore":
        """Fit and score a cell. Paths vary more than a chain does, so there may be more of them than ``fresh``."""
        settings = cache.settings
        model = cache.fit(Indexed(cache.discretised(cell.states), cell.decay), cell)
        scorer, target = cache.scorer(cell.states, settings.target), cache.target(cell.states, settings.target)
        acfs = cache.fresh_acfs(model, scorer, range(settings.fresh))
        for _ in range(_DOUBLINGS if settings.scored == "paths" else 0):
            if is_in_doubt(Score.of(acfs, target), target):
                acfs = np.concatenate([acfs, cache.fresh_acfs(model, scorer, range(len(acfs), 2 * len(acfs)))])
        return cls(cell=cell, model=model, target=target, acfs=acfs, score=Score.of(acfs, target))


def is_in_doubt(score: Score, target: Target) -> bool:
    """Whether the error is large, or chance could be deciding the verdict."""
    excess = score.mape - target.noise_floor
    is_close = min(abs(excess - GOOD_EXCESS), abs(excess - FAIR_EXCESS)) < 2 * score.error
    return target.has_memory and score.error > (_SMALL_ERROR if is_close else _LARGE_ERROR)
