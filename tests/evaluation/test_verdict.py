import numpy as np
import pytest

from wismc_dist.evaluation.verdict import holdout_in_words, verdict_on
from wismc_dist.model.chain.mape import Target

GOOD = {"mape": 5, "mape_raw": 5, "mape_paths": 6, "noise_floor": 3, "has_memory": True, "on_edge": [], "target": "raw"}
HELD_OUT = {"holdout_noise_floor": 20, "holdout_mape": 316, "holdout_mape_training_acf": 309}


@pytest.mark.parametrize(
    ("changes", "noisy", "word"),
    [
        ({}, False, "good"),
        ({}, True, "noisy"),
        ({"mape": 15}, False, "fair"),
        ({"mape": 17.2, "mape_raw": 17.2, "noise_floor": 13.5}, False, "good"),
        ({"mape_raw": 80}, False, "fair"),
        ({"mape_paths": 27}, False, "fair"),
        ({"mape_paths": 22, "mape_paths_se": 4}, False, "good"),
        ({"mape_paths": 27, "seasonal": True}, False, "poor"),
        (HELD_OUT, False, "periods differ"),
        (HELD_OUT | {"holdout_mape_training_acf": 30}, False, "fair"),
        (HELD_OUT | {"holdout_mape": 25}, False, "good"),
        ({"mape": 30}, False, "poor"),
        ({"has_memory": False}, True, "no memory"),
    ],
)
def test_the_verdict(changes, noisy, word):
    assert verdict_on(GOOD | changes, noisy).word == word


def test_a_miss_that_the_earlier_days_share_is_not_put_down_to_the_model():
    rest = dict.fromkeys(("mape_semi_markov", "log_score", "log_score_semi_markov", "log_score_gain_se"), 1.0)
    text = holdout_in_words(GOOD | HELD_OUT | {f"holdout_{key}": value for key, value in rest.items()})
    assert "309%, so the periods differ" in text


def test_only_an_edge_brings_the_advice_to_widen_the_grid():
    assert "wider" not in verdict_on(GOOD | {"mape": 30}, False).advice
    assert "wider range of decay" in verdict_on(GOOD | {"mape": 30, "on_edge": ["decay"]}, False).advice


def test_the_noise_floor_is_the_mape_of_the_true_curve():
    curve = 0.3 * np.arange(1, 101) ** -0.4
    assert Target(curve, 10**6).noise_floor < 0.1
    noisy = Target(curve + np.random.default_rng(0).normal(0, 0.008, 100), 10**6)
    assert noisy.noise_floor == pytest.approx(noisy.mape(curve), rel=0.1)
