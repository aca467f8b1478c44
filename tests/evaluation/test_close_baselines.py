"""The baselines from close to close, against pandas, arch and known laws."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from wismc_dist.backtesting.columns import both_tails
from wismc_dist.evaluation.close_baselines import CloseBaselines, interpolated_risk


def garch_days(count):
    """Synthetic daily returns, and their true variances."""
    returns, variances = np.zeros(count), np.full(count + 1, 4e-4)
    for day, shock in enumerate(np.random.default_rng(0).standard_t(8, count) * np.sqrt(0.75)):
        returns[day] = np.sqrt(variances[day]) * shock
        variances[day + 1] = 2e-5 + (0.04 + 0.1 * (shock < 0)) * returns[day] ** 2 + 0.86 * variances[day]
    return returns, variances[:-1]


RETURNS, VARIANCES = garch_days(520)


def forecasts(known, closes=1, returns=RETURNS, realised=VARIANCES):
    own = CloseBaselines(returns=returns, realised=realised, known=np.array(known), closes=closes)
    random = np.random.default_rng(0)
    laws = {"fhs_": own.filtered_historical(random), "gjr_": own.gjr_garch(random), "har_": [own.har()]}
    return pd.concat([pd.DataFrame(both_tails(*pair, [0.975], interpolated_risk)) for pair in laws.items()], axis=1)


def test_filtered_historical_simulation_is_that_of_pandas():
    first = np.average(RETURNS[:75] ** 2, weights=0.94 ** np.arange(75))
    volatility = pd.Series([first, *RETURNS**2]).ewm(alpha=0.06, adjust=False).mean() ** 0.5
    pools = (RETURNS / volatility[:-1]).rolling(250, min_periods=1)
    known = np.array([100, 250, 251, 520])
    found, today = forecasts(known), volatility.to_numpy()[known]
    np.testing.assert_allclose(found["fhs_volatility"], today)
    np.testing.assert_allclose(found["fhs_var_97.5"], -pools.quantile(0.025)[known - 1] * today)
    np.testing.assert_allclose(found["fhs_upper_var_97.5"], pools.quantile(0.975)[known - 1] * today)


@pytest.mark.parametrize("closes", [1, 10])
def test_the_gjr_garch_is_archs_own(closes):
    model = arch_model(100 * RETURNS, mean="zero", o=1, dist="t", rescale=False)
    theirs = model.fit(last_obs=500, disp="off")
    variance = theirs.forecast(horizon=closes, start=499).variance.sum(axis=1) / 1e4
    found = forecasts(range(500, 521), closes)
    np.testing.assert_allclose(found["gjr_volatility"] ** 2, variance, rtol=5e-3)
    if closes == 1:
        quantile = model.distribution.ppf(0.025, theirs.params[-1:])
        np.testing.assert_allclose(found["gjr_var_97.5"], -quantile * np.sqrt(variance), rtol=5e-3)


@pytest.mark.parametrize("closes", [1, 10])
def test_each_baseline_finds_the_var_of_normal_days_with_no_drift(closes):
    returns = 0.01 * np.random.default_rng(0).permutation(stats.norm.ppf(np.arange(0.5, 2000) / 2000))
    found = forecasts(range(1900, 2000, 10), closes, returns, realised=np.full(2000, 1e-4))
    expected = 1.96 * 0.01 * np.sqrt(closes)
    assert found.filter(like="var_").mean().to_numpy() == pytest.approx(expected, rel=0.15)


def test_the_har_is_a_ridge_regression_on_past_means_and_has_no_bias():
    realised = VARIANCES * np.random.default_rng(1).gamma(8, 1 / 8, 520)
    means = np.log(np.column_stack([pd.Series(realised).rolling(span, min_periods=1).mean() for span in (1, 5, 22)]))
    past, outcomes = means[:399] - means[:399].mean(axis=0), np.log(realised[1:400])
    weights = np.linalg.solve(past.T @ past + 15 * np.eye(3), past.T @ outcomes + 15 * 0.3)
    expected = np.exp(means[399:] @ weights) * np.mean(realised[1:400] / np.exp(means[:399] @ weights))
    found = forecasts(range(400, 521), realised=realised)["har_volatility"] ** 2
    np.testing.assert_allclose(found, expected)
    assert np.mean(VARIANCES[400:] / found[:-1]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("still", [slice(0, 100), slice(60, 120), slice(0, 120)])
def test_a_price_that_stands_still_leaves_every_figure_finite(still):
    returns = RETURNS.copy()
    returns[still] = 0
    found = forecasts(range(120, 125), returns=returns, realised=returns**2)
    assert np.isfinite(found).all(axis=None)
    assert (found.filter(like="volatility") > 0).all(axis=None)
