"""Testing a chosen cell on the days that were held out."""

import numpy as np

from wismc_dist.calibration.tasks.series_cache import SeriesCache
from wismc_dist.evaluation.fit_result import HoldoutScore
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain, without_index
from wismc_dist.model.chain.log_score import log_scores
from wismc_dist.model.chain.mape import Target

_BLOCKS = 20  # of the held-out bars, for the error of their mean


def score_holdout(cache: SeriesCache, states: int, model: Chain, model_acf: Floats) -> tuple[HoldoutScore, Floats]:
    """Test the model on the held-out days beside two baselines. Return the figures, and those days' ACF."""
    settings, record = cache.settings, cache.plan.store.series(cache.series)
    series, first = record.arrays[cache.series], record.attrs["fitted"]
    later = series[first:] if settings.target == "raw" else model.states.values[model.states.assign(series[first:])]
    target = Target.of(later, settings.lags, settings.power)
    training = cache.target(states, settings.target)
    plain_acf = cache.fresh_acfs(without_index(model), cache.scorer(states, settings.target, "chain")).mean(axis=0)
    own, plain = log_scores(model, series, first)
    gains = [block.mean() for block in np.array_split(own - plain, _BLOCKS)]
    score = HoldoutScore(
        bars=len(later),
        mape=float(target.mape(model_acf)),
        mape_training_acf=float(target.mape(training.acf)),
        mape_semi_markov=float(target.mape(plain_acf)),
        log_score=float(own.mean()),
        log_score_semi_markov=float(plain.mean()),
        log_score_gain_se=float(np.std(gains, ddof=1) / np.sqrt(_BLOCKS)),
    )
    return score, target.acf
