import numpy as np
import pytest

from wismc_dist.model.chain.mape import Score, Target


def test_lags_inside_the_noise_band_are_left_out():
    target = Target(np.array([0.2, -0.1, 0.001]), bars=10_000)
    assert target.mape(np.array([0.22, -0.13, 0.5])) == pytest.approx(20)


def test_noise_has_no_memory_and_still_a_finite_score():
    assert not Target.of(np.random.default_rng(0).standard_normal(20_000), 100).has_memory
    assert np.isfinite(Target(np.zeros(3), 100).mape(np.full(3, 0.1)))


def test_the_standard_error_matches_the_spread_between_repeats():
    random, target = np.random.default_rng(0), Target(np.full(20, 0.1), 10_000)
    scores = [Score.of(0.12 + 0.01 * random.standard_normal((32, 1)) + np.zeros(20), target) for _ in range(500)]
    assert np.mean([score.error for score in scores]) == pytest.approx(
        np.std([score.mape for score in scores]), rel=0.1
    )


def test_pairing_sees_a_difference_far_below_each_cells_error():
    target, shared = Target(np.full(5, 0.1), 10_000), 0.15 + 0.01 * np.random.default_rng(0).standard_normal((16, 5))
    better, worse = Score.of(shared, target), Score.of(shared + 1e-4, target)
    assert worse.mape - better.mape < better.error
    assert worse.beaten_by(better, 0.975)
    assert not better.beaten_by(worse, 0.975)
    assert not better.beaten_by(better, 0.975)
