"""Losses, tests and baselines, against independent packages and plain loops."""

import numpy as np
import pytest
import scoringrules
import vartests
from arch import arch_model
from arch.covariance.kernel import Bartlett
from scipy import stats

from tests.model.seasons import oracle
from wismc_dist.evaluation import forecast_tests, losses
from wismc_dist.evaluation.baselines import Baselines
from wismc_dist.evaluation.outcomes import apart, outcomes_of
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


@pytest.mark.parametrize("rate", [0.0, 0.01, 0.05, 0.1])
def test_kupiec_and_the_binomial(rate):
    breaks = np.random.default_rng(1).random(800) < rate
    assert forecast_tests.kupiec(breaks, 0.05) == pytest.approx(
        vartests.kupiec_test(breaks.astype(int), 0.95)["p-value"]
    )
    assert forecast_tests.too_many(breaks.sum(), 800, 0.05) == pytest.approx(
        stats.binomtest(breaks.sum(), 800, 0.05, "greater").pvalue
    )


def test_christoffersen_and_the_shortfall():
    breaks = np.random.default_rng(2).random(800) < 0.1
    table = stats.contingency.crosstab(breaks[:-1], breaks[1:]).count
    assert forecast_tests.christoffersen(breaks) == pytest.approx(
        stats.chi2_contingency(table, False, "log-likelihood").pvalue
    )
    assert forecast_tests.christoffersen(breaks.repeat(2)) < 1e-6
    assert forecast_tests.christoffersen(np.zeros(50, bool)) is None
    assert forecast_tests.shortfall_test(OUTCOMES / 4) == pytest.approx(
        vartests.zero_mean_test(OUTCOMES / 4, 1)["p-value"]
    )


def test_diebold_mariano_and_the_confidence_set():
    own, other = (np.convolve(values, np.ones(3), "valid") for values in (OUTCOMES, FORECASTS))
    variance = Bartlett(own - other, forecast_tests.hac_lags(len(own), 2)).cov.long_run.item()
    expected = 2 * stats.norm.sf(abs(np.mean(own - other)) / np.sqrt(variance / len(own)))
    assert forecast_tests.diebold_mariano(own, other, 2) == pytest.approx(expected)
    assert forecast_tests.confidence_set({"a": own, "b": own[::-1], "c": own + 3 + other / 9}, 2) == ["a", "b"]


def test_outcomes_leave_out_breaks_and_do_not_overlap():
    days = oracle.known_days(2)
    found = outcomes_of(days, np.array([118, 239]), 4)
    assert found["log_return"][0] == pytest.approx(days.log_return[[119, 120, 122, 123]].sum())
    assert np.isnan(found["realised_volume"][1])
    assert apart(np.array([0, 17, 34, 51, 64]), 30).tolist() == [True, False, True, False, True]


@pytest.fixture(scope="module")
def baselines():
    days = oracle.known_days(80)
    real, origins = days.take(np.flatnonzero(days.schedule.has_return)), np.arange(60 * 120, 80 * 120 - 20, 37)
    coming = Schedule(*(values[origins[:, None] + np.arange(1, 21)] for values in real.schedule))
    return Baselines(real, 60 * 120, origins, coming, oracle.SLOTS)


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
    np.testing.assert_allclose(baselines.rolling_volume(), baselines.real.volume[bars].mean(axis=2).sum(axis=1))
