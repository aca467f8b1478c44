from dataclasses import replace

import numpy as np
import pytest

from tests.fit_results import GOOD_RESULT
from wismc_dist.evaluation.fit_result import HoldoutScore
from wismc_dist.evaluation.verdict import FitChecks, holdout_in_words, verdict_on
from wismc_dist.model.chain.mape import Target

CHECKS = FitChecks(noise_floor=3, mape_paths=6, holdout_noise_floor=20)
HELD_OUT = HoldoutScore(
    bars=20_000,
    mape=316,
    mape_training_acf=309,
    mape_semi_markov=1,
    log_score=1,
    log_score_semi_markov=1,
    log_score_gain_se=1,
)


@pytest.mark.parametrize(
    ("result", "checks", "options", "word"),
    [
        ({}, {}, {}, "good"),
        ({}, {}, {"noisy": True}, "noisy"),
        ({"mape": 15}, {}, {}, "fair"),
        ({"mape": 17.2, "mape_raw": 17.2}, {"noise_floor": 13.5}, {}, "good"),
        ({"mape_raw": 80}, {}, {}, "poor"),
        ({"mape_raw": 15}, {}, {}, "fair"),
        ({"mape_raw": 80}, {}, {"seasonal": True}, "fair"),
        ({}, {"mape_paths": 27}, {}, "poor"),
        ({"mape": 15}, {"mape_paths": 94}, {}, "poor"),
        ({}, {"mape_paths": 22, "mape_paths_se": 4}, {}, "fair"),
        ({}, {"mape_paths": 18, "mape_paths_se": 4}, {}, "good"),
        ({}, {"mape_paths": None}, {}, "good"),
        ({"target": "discretised"}, {"mape_paths": 94}, {"seasonal": True}, "poor"),
        ({}, {"mape_paths": 27}, {"seasonal": True}, "poor"),
        ({"holdout": HELD_OUT}, {}, {}, "periods differ"),
        ({"holdout": replace(HELD_OUT, mape_training_acf=30)}, {}, {}, "poor"),
        ({"holdout": replace(HELD_OUT, mape=42, mape_training_acf=30)}, {}, {}, "fair"),
        ({"holdout": replace(HELD_OUT, mape=25)}, {}, {}, "good"),
        ({"mape": 30}, {}, {}, "poor"),
        ({"has_memory": False}, {}, {"noisy": True}, "no memory"),
    ],
)
def test_the_verdict(result, checks, options, word):
    verdict = verdict_on(replace(GOOD_RESULT, **result), replace(CHECKS, **checks), **{"noisy": False} | options)
    assert verdict.word == word


def test_the_advice_is_about_the_worst_figure():
    verdict = verdict_on(replace(GOOD_RESULT, mape=15), replace(CHECKS, mape_paths=94), noisy=False, coupling="paper")
    assert verdict.advice.endswith("simulated paths miss by 94%. Use --coupling bar.")


def test_a_miss_that_the_earlier_days_share_is_not_put_down_to_the_model():
    assert "309%, so the periods differ" in holdout_in_words(replace(GOOD_RESULT, holdout=HELD_OUT), CHECKS)


def test_only_an_edge_brings_the_advice_to_widen_the_grid():
    poor = replace(GOOD_RESULT, mape=30)
    assert "wider" not in verdict_on(poor, CHECKS, noisy=False).advice
    assert "wider range of decay" in verdict_on(replace(poor, on_edge=["decay"]), CHECKS, noisy=False).advice


def test_the_noise_floor_is_the_mape_of_the_true_curve():
    curve = 0.3 * np.arange(1, 101) ** -0.4
    assert Target(curve, 10**6).noise_floor < 0.1
    noisy = Target(curve + np.random.default_rng(0).normal(0, 0.008, 100), 10**6)
    assert noisy.noise_floor == pytest.approx(noisy.mape(curve), rel=0.1)


def nightly_verdicts(mapes, error=0.7):
    words = [None]
    for mape in mapes:
        result = replace(GOOD_RESULT, mape=mape, mape_raw=mape, mape_se=error, score="paths")
        words.append(verdict_on(result, CHECKS, noisy=False, seasonal=True, earlier=words[-1]).word)
    return words[1:]


@pytest.mark.parametrize("bound", [11, 19])
def test_a_mape_that_hovers_at_a_bound_keeps_its_verdict(bound):
    assert len(set(nightly_verdicts(np.random.default_rng(bound).normal(bound, 0.7, 50)))) == 1


def test_a_verdict_follows_a_clear_change_at_once():
    assert nightly_verdicts([10, 13, 14, 10, 8, 25, 18, 16, 8]) == (
        ["good", "good", "fair", "fair", "good", "poor", "poor", "fair", "good"]
    )


@pytest.mark.parametrize(
    ("lags", "earlier", "word"),
    [(9, None, "no memory"), (9, "good", "good"), (12, "no memory", "no memory"), (30, "no memory", "good")],
)
def test_memory_comes_and_goes_only_on_evidence(lags, earlier, word):
    result = replace(GOOD_RESULT, lags_scored=lags, lags_left_out=100 - lags, has_memory=lags > 10)
    assert verdict_on(result, CHECKS, noisy=False, earlier=earlier).word == word
