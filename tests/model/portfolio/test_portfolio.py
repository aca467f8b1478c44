"""The mathematics of books, against plain transcriptions and known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from wismc_dist.model.portfolio.copula import Draws, StudentCopula
from wismc_dist.model.portfolio.correlation import Estimator, Moments, completed, toward_daily
from wismc_dist.model.portfolio.measures import contributions, law_of, measured, standard_errors

LEVELS = np.array([0.95, 0.99])


def draws(stocks, pairs, seed=0):
    random = np.random.default_rng(seed)
    return Draws(random.standard_normal((stocks, pairs)), random.random(pairs))


def student_laws(stocks, pairs):
    return np.tile(stats.t.ppf(np.arange(1, 2 * pairs + 1) / (2 * pairs + 1), 12), (stocks, 1))


@given(st.integers(0, 99), st.lists(st.integers(1, 160), max_size=3))
def test_the_running_correlation_is_its_formula_in_any_steps(seed, stops):
    random, width, stop = np.random.default_rng(seed), 40, 160
    levels = random.standard_normal((5, width, 2)).cumsum(axis=1)
    levels[random.random(levels.shape) < 0.3] = np.nan
    totals = np.zeros(3)
    for bars, days, share in (2, 0.25, 0.1), (6, 2, 0.3), (12, 20, 0.6):
        for day, bar in (divmod(row, width) for row in range(stop) if row % width >= bars):
            x, y = levels[day, bar] - levels[day, bar - bars]
            weight = share / days / bars * np.exp(-(stop - 1 - day * width - bar) / (days * width))
            totals += np.nan_to_num(weight * np.array([x * y, x * x + 0 * y, y * y + 0 * x]))
    moments = Moments()
    for own in [*sorted(stops), stop]:
        moments = Estimator(span=12, bars_a_day=width).advanced(moments, own, lambda days: levels[days])
    assert moments.correlation()[0, 1] == pytest.approx(totals[0] / np.sqrt(totals[1] * totals[2]))


def test_a_pair_that_never_met_takes_the_mean_of_the_others():
    assert completed(np.array([[1, 0.2, np.nan], [0.2, 1, 0.4], [np.nan, 0.4, 1]]))[0, 2] == pytest.approx(0.3)


def test_daily_moves_count_by_their_number_and_the_horizon():
    daily = np.random.default_rng(0).standard_normal((300, 1)).repeat(2, axis=1)
    running = np.array([[1, 0.5], [0.5, 1]])
    none, few, short, many = (
        toward_daily(running, own, share)[0, 1]
        for own, share in ((daily * np.nan, 1), (daily[:5], 1), (daily, 0.4), (daily, 1))
    )
    noise = 0.75**2 / ((1 - 0.99**300) / 0.01)
    assert none == 0.5 < few < short < many == pytest.approx(1 - 0.5 * noise / (0.5**2 - 8 * noise))
    assert few == pytest.approx(0.5 + 0.5 / (1 + 0.75**2 / ((1 - 0.99**5) / 0.01) / 0.12**2))


def test_the_copula_keeps_each_law_and_is_students():
    correlation, laws = np.array([[1, 0.6], [0.6, 1]]), student_laws(2, 100_000)
    scenarios = StudentCopula.of(correlation, np.arange(2)).joined(laws, draws(2, 100_000))
    assert np.array_equal(np.sort(scenarios), laws)
    edge = stats.t.ppf(0.01, 12)
    expected = stats.multivariate_t(shape=correlation, df=12, seed=0).cdf([edge, edge], maxpts=100_000)
    assert (scenarios < edge).all(axis=0).mean() == pytest.approx(expected, rel=0.1)


def test_contradictory_correlations_are_mended():
    root = StudentCopula.of(np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), np.arange(3)).root
    assert root @ root.T == pytest.approx(np.array([[1, 0.5, -0.5], [0.5, 1, 0.5], [-0.5, 0.5, 1]]), abs=1e-3)


def test_a_stress_is_the_law_of_the_scenarios_that_come_near_it():
    correlation = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])
    sample = stats.multivariate_t(shape=correlation, df=12, seed=0).rvs(1_000_000)
    near = sample[np.abs(sample[:, 0] + 2.5) < 0.1]
    stressed = StudentCopula.of(correlation, np.arange(3)).given(student_laws(3, 20_000), {0: -2.5}, draws(3, 20_000))
    assert stressed.mean(axis=1) == pytest.approx(near.mean(axis=0), abs=0.05)
    assert np.cov(stressed[1:]) == pytest.approx(np.cov(near.T[1:]), abs=0.08)


def test_the_parts_of_a_normal_book_are_known():
    covariance = np.array([[4, -1.2, 0.5], [-1.2, 1, 0], [0.5, 0, 1]])
    parts = contributions(np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 400_000).T, LEVELS)
    of_volatility, z = covariance.sum(axis=1) / np.sqrt(covariance.sum()), stats.norm.ppf(LEVELS)
    assert parts.volatility == pytest.approx(of_volatility, abs=0.01)
    assert parts.var == pytest.approx(np.outer(of_volatility, z), abs=0.08)  # 3.5 standard errors
    assert parts.es == pytest.approx(np.outer(of_volatility, stats.norm.pdf(z) / (1 - LEVELS)), abs=0.08)


@given(st.integers(0, 99), st.integers(1, 5), st.integers(100, 400), st.sampled_from([0, 0.3, 100]))
def test_the_parts_add_up_even_with_ties(seed, positions, scenarios, scale):
    profits = np.round(scale * np.random.default_rng(seed).standard_t(3, (positions, scenarios)))
    for parts, whole in zip(contributions(profits, LEVELS), measured(law_of(profits.sum(axis=0)), LEVELS), strict=True):
        assert parts.sum(axis=0) == pytest.approx(whole, abs=1e-6)


def test_the_standard_errors_are_the_spread_between_seeds():
    halves = np.random.default_rng(0).standard_t(8, (300, 2000))
    laws = [law_of(np.append(own, -own)) for own in halves]
    spread = np.std([np.hstack(measured(law, LEVELS)) for law in laws], axis=0)
    assert np.mean([np.hstack(standard_errors(law, LEVELS)) for law in laws], axis=0) == pytest.approx(spread, rel=0.15)
