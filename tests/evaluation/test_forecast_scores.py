"""Losses, tests and baselines, against independent packages and plain loops."""

from itertools import combinations

import numpy as np
import pytest
import scoringrules
from arch import arch_model
from scipy import stats

from tests.model.seasons import oracle
from wismc_dist.evaluation import forecast_tests, losses
from wismc_dist.evaluation.baselines import Baselines
from wismc_dist.evaluation.outcomes import apart, outcomes_of
from wismc_dist.evaluation.volume_baselines import RollingVolume
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.forecasts.return_law import Risk

RANDOM = np.random.default_rng(0)
OUTCOMES, FORECASTS = RANDOM.gamma(4, size=(2, 500))


def test_the_losses():
    np.testing.assert_allclose(
        losses.pinball(OUTCOMES, FORECASTS, 0.05), scoringrules.quantile_score(OUTCOMES, FORECASTS, 0.05)
    )
    deviance = stats.expon.logpdf(OUTCOMES, scale=OUTCOMES) - stats.expon.logpdf(OUTCOMES, scale=FORECASTS)
    np.testing.assert_allclose(losses.qlike(OUTCOMES, FORECASTS), deviance, atol=1e-12)
    assert losses.log_error(np.array([0.0, 100, 200]), np.array([1.0, 200, 100])) == pytest.approx(np.log([1, 2, 2]))


@pytest.mark.parametrize("count", [0, 8, 40, 55, 80])
def test_kupiec_is_the_exact_binomial_test_with_half_the_count_seen(count):
    expected = stats.binomtest(count, 800, 0.05).pvalue - stats.binom.pmf(count, 800, 0.05) / 2
    assert forecast_tests.kupiec(np.arange(800) < count, 0.05) == pytest.approx(expected)
    assert forecast_tests.too_many(count, 800, 0.05) == pytest.approx(
        stats.binomtest(count, 800, 0.05, "greater").pvalue
    )


@pytest.mark.parametrize("outcomes", [5, 20, 50, 100, 200, 250, 1000])
@pytest.mark.parametrize("chance", [0.01, 0.05])
def test_kupiec_has_its_size_or_declines(outcomes, chance):
    counts = np.arange(min(outcomes, 150) + 1)
    found = [forecast_tests.kupiec(np.arange(outcomes) < count, chance) for count in counts]
    size = stats.binom.pmf(counts, outcomes, chance) @ [forecast_tests.rejects(p) for p in found]
    assert size < 0.002 if None in found else 0.02 <= size <= 0.08
    assert found[-1] < 0.001  # a glaring fault is named from any sample


def test_christoffersen_counts_the_orders_of_the_exceptions():
    orders = np.array([np.isin(np.arange(16), some) for some in combinations(range(16), 5)])
    repeats = (orders[:, 1:] & orders[:, :-1]).sum(axis=1)
    chances = np.bincount(repeats) / len(orders)
    expected = chances[chances < chances[3]].sum() + chances[3] / 2
    assert forecast_tests.christoffersen(orders[repeats == 3][0]) == pytest.approx(expected)
    assert forecast_tests.christoffersen((np.random.default_rng(2).random(800) < 0.1).repeat(2)) < 1e-6
    assert forecast_tests.christoffersen(np.zeros(50, bool)) is None


def test_the_realised_es_of_a_right_model_is_its_own():
    loss, var, es = stats.norm.ppf(np.arange(0.5, 20_000) / 20_000), *np.full((20_000, 2), [1.6449, 2.0627]).T
    assert forecast_tests.realised_over_es(loss, var, es, 0.05) == pytest.approx(1, abs=1e-3)
    assert forecast_tests.shortfall_test(loss, var, es, 0.05) > 0.9
    assert forecast_tests.shortfall_test(loss, var, 1.1 * es, 0.05) < 1e-6
    assert forecast_tests.shortfall_test(loss, 0 * var, 0 * es, 0.05) is None


def test_diebold_mariano_and_the_confidence_set():
    own, other = (np.convolve(values, np.ones(3), "valid") for values in (OUTCOMES, FORECASTS))
    count, freedom = len(own), 13  # 0.4 * 166 ** (2 / 3), rounded up
    waves = np.cos(np.pi * np.arange(1, freedom + 1)[:, None] * np.arange(0.5, count) / count) * np.sqrt(2 / count)
    statistic = np.mean(own - other) / np.sqrt(np.mean((waves @ (own - other)) ** 2) / count)
    assert forecast_tests.diebold_mariano(own, other, 166) == pytest.approx(2 * stats.t.sf(abs(statistic), freedom))
    three = {"a": own, "b": own[::-1], "c": own + 3 + other / 9}
    assert forecast_tests.confidence_set(three, 166) == ["a", "b"]
    assert forecast_tests.diebold_mariano(own, three["c"], 9) is None
    assert forecast_tests.confidence_set(three, 9) == ["a", "b", "c"]


def test_outcomes_leave_out_breaks_and_do_not_overlap():
    days = oracle.known_days(2)
    found = outcomes_of(days, np.array([118, 239]), 4)
    assert found["log_return"][0] == pytest.approx(days.log_return[[119, 120, 122, 123]].sum())
    assert np.isnan(found["realised_volume"][1])
    assert apart(np.array([0, 17, 34, 51, 64]), 30).tolist() == [True, False, True, False, True]


def baselines_of(real, fitted_days=60):
    origins = np.arange(fitted_days * 120, 80 * 120 - 20, 37)
    coming = Schedule(*(values[origins[:, None] + np.arange(1, 21)] for values in real.schedule))
    return Baselines(real, fitted_days * 120, origins, coming, oracle.SLOTS)


def risks_of(baselines):
    return [Risk.of(laws, [0.99]) for laws in (baselines.component_garch(np.random.default_rng(0)), [baselines.har()])]


@pytest.fixture(scope="module")
def baselines():
    days = oracle.known_days(80)
    return baselines_of(days.take(np.flatnonzero(days.schedule.has_return)))


def test_the_garch_is_archs_own(baselines):
    theirs = arch_model(baselines.residuals, mean="zero", rescale=False).fit(last_obs=baselines.fitted, disp="off")
    variances = theirs.forecast(horizon=20, start=baselines.fitted).variance.loc[baselines.origins]
    np.testing.assert_allclose(baselines.garch_variances(), variances, rtol=1e-4)
    risk = Risk.of(baselines.component_garch(np.random.default_rng(0)), [0.95])
    assert np.median(risk.var[:, 0] / risk.volatility) == pytest.approx(1.645, abs=0.08)


def test_the_baselines_forecast_the_variance_without_bias(baselines):
    realised = (baselines.real.log_return[baselines.origins[:, None] + np.arange(1, 21)] ** 2).sum(axis=1)
    for laws in baselines.component_garch(np.random.default_rng(0)), [baselines.har()]:
        risk = Risk.of(laws, [0.95])
        assert np.mean(realised / risk.volatility**2) == pytest.approx(1, abs=0.15)
        own, flat = (losses.qlike(realised, values).mean() for values in (risk.volatility**2, realised.mean()))
        assert own - 1 / 20 < 0.5 * (flat - 1 / 20)  # the true variance of 20 normal returns loses 1 / 20


def test_the_rolling_mean_is_of_the_same_bars_on_the_last_twenty_days(baselines):
    bars = baselines.origins[:, None, None] + np.arange(1, 21)[:, None] - 120 * np.arange(1, 21)
    rolling = RollingVolume(baselines.real, baselines.origins, baselines.coming)
    np.testing.assert_allclose(rolling.mean(), baselines.real.volume[bars].mean(axis=2).sum(axis=1))


def test_the_scaled_mean_follows_the_last_thirty_bars(baselines):
    volume, rolling = baselines.real.volume, RollingVolume(baselines.real, baselines.origins, baselines.coming)
    last = baselines.origins[:, None] - np.arange(30)
    usual = volume[last[:, :, None] - 120 * np.arange(1, 21)].mean(axis=2)
    np.testing.assert_allclose(rolling.scaled(), rolling.mean() * volume[last].sum(axis=1) / usual.sum(axis=1))


def test_days_with_no_trade_are_left_out_of_the_rolling_means(baselines):
    volume = np.where(np.isin(baselines.real.schedule.day, [58, 59, 65]), 0.0, 7.0)
    rolling = RollingVolume(baselines.real._replace(volume=volume), baselines.origins, baselines.coming)
    np.testing.assert_allclose(rolling.mean(), 20 * 7)
    silent = (volume[baselines.origins[:, None] - np.arange(30)] == 0).sum(axis=1)
    np.testing.assert_allclose(rolling.scaled()[silent % 30 == 0], 20 * 7)


@pytest.mark.parametrize(
    ("bar", "returns"),
    [
        (20 * 120 + 50, [-0.29]),
        (55 * 120 + 50, [4.6, -4.6]),
        (59 * 120, [-0.004] * 5 + [0] * 115),
        (57 * 120, [0] * 360),
        (30 * 120, [0] * 360),
        (63 * 120, [0] * 360),
    ],
    ids=[
        "a fall",
        "a misprint",
        "a locked last day",
        "three empty last days",
        "three earlier ones",
        "three later ones",
    ],
)
def test_no_bar_or_day_ruins_a_baseline(baselines, bar, returns):
    log_return = baselines.real.log_return.copy()
    log_return[bar : bar + len(returns)] = returns
    spoilt = baselines_of(baselines.real._replace(log_return=log_return))
    after = baselines.origins >= bar + len(returns) - 1
    for risk, clean in zip(risks_of(spoilt), risks_of(baselines), strict=True):
        ratio = (risk.var / clean.var)[after]
        assert np.median(ratio) == pytest.approx(1, abs=0.12)
        assert 0.5 < ratio.min() <= ratio.max() < 2


def test_a_wild_day_never_lowers_a_baselines_next_forecasts(baselines):
    """Fitted days that alternate between calm and wild would give an unconstrained regression a negative weight."""
    real, day = baselines.real, baselines.real.schedule.day
    alternating = real.log_return * np.where((day < 60) & (day % 2 == 1), 2, 1)
    calm, wild = (baselines_of(real._replace(log_return=alternating * np.where(day == 70, by, 1))) for by in (1, 2))
    next_day = day[baselines.origins] == 71
    for after_wild, after_calm in zip(risks_of(wild), risks_of(calm), strict=True):
        assert (after_wild.volatility[next_day] >= 0.999 * after_calm.volatility[next_day]).all()
    assert (wild.garch_scales()[next_day] >= calm.garch_scales()[next_day]).all()
