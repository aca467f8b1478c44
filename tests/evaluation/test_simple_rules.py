"""Variance ratios, simple rules and co-movement, against plain loops and known answers."""

import numpy as np
import pytest
from scipy import stats

from wismc_dist.evaluation.co_movement import co_movement
from wismc_dist.evaluation.simple_rules import SimpleRules, compare_rules


def rules_of(lengths):
    return SimpleRules(
        np.arange(len(lengths)).repeat(lengths), np.concatenate([np.arange(own) == 0 for own in lengths])
    )


def test_profits_are_those_of_a_plain_loop_over_days_of_any_length():
    lengths = [100, 100, 40, 100, 3]
    ticks = np.random.default_rng(0).integers(-1, 2, sum(lengths))
    profits = rules_of(lengths).measure(ticks / 1000).profits
    days = np.split(ticks, np.cumsum(lengths)[:-1])
    for rule, bars, side in (
        ("fade the last bar", 1, -1),
        ("fade the last 5 bars", 5, -1),
        ("follow the last 30 bars", 30, 1),
    ):
        expected = [
            sum(side * np.sign(day[at - bars : at].sum()) * day[at] for at in range(bars + 1, len(day))) for day in days
        ]
        np.testing.assert_allclose(profits[rule] * 1000, expected, atol=1e-9)
    nights = [0, *(-np.sign(day[0]) * day[1:].sum() for day in days[1:])]
    np.testing.assert_allclose(profits["fade the night"] * 1000, nights, atol=1e-9)


def test_a_bounce_has_its_known_variance_ratio_and_a_random_walk_has_one():
    noise, rules = np.random.default_rng(1).normal(0, 1e-3, 400_001), rules_of([200] * 2000)
    found = compare_rules(rules.measure(noise[1:] - 0.5 * noise[:-1]), [rules.measure(noise[1:])])
    for horizon, bars in ("5 bars", 5), ("30 bars", 30), ("a whole day", 199):
        assert found["variance_ratios"][horizon] == pytest.approx([1 - 0.8 * (bars - 1) / bars, 1], rel=0.06)
    fading = found["profits"]["fade the last bar"]
    assert fading["market"] == pytest.approx(198 * 0.4 * np.sqrt(1.25 * 2 / np.pi) * 10, abs=3 * fading["error"])
    assert abs(fading["model"]) < 3 * fading["error"]


def test_short_days_leave_long_horizons_out():
    found = rules_of([14] * 50).measure(np.random.default_rng(2).normal(0, 1e-3, 700))
    assert list(found.variances) == ["5 bars", "a whole day"]
    assert "follow the last 30 bars" not in found.profits


def test_normal_returns_have_their_known_correlation_and_joint_falls():
    law = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]], seed=3)
    moves = np.moveaxis(law.rvs((2000, 201)), -1, 0)
    found = co_movement(moves, np.zeros((2, 2000)), np.arange(201) == 0)
    assert list(found.correlations) == [1, 2, 5, 10, 30, 60, 200]
    assert list(found.correlations.values()) == pytest.approx([0.6] * 7, abs=0.04)
    falls = law.cdf([stats.norm.ppf(0.01)] * 2) / 0.01
    assert found.ties == pytest.approx({"volatility": 0.36, "falls": falls, "nights": 0.6}, abs=0.05)
