"""The forecasting kernels, against the path simulator and against known answers."""

import numpy as np
import pytest
from scipy import stats

import wismc_dist
from wismc_dist.model.forecasts.risk import tails
from wismc_dist.model.streams import generator


def test_following_real_bars_retraces_the_fitted_chain(seasonal_fit):
    forecaster = vars(seasonal_fit)["_tracker"].forecaster
    follower, days, history = forecaster.follower, forecaster.fitted_days, forecaster.follower.margin.history
    spots = follower.follow(follower.start(), days, np.flatnonzero(days.schedule.has_return))[0].spots.take(
        slice(500, None)
    )
    assert np.mean(spots.row == history.row[500:]) > 0.999
    assert np.array_equal(spots.age, history.age[500:])
    np.testing.assert_allclose(spots.volatility, history.index[500:], rtol=1e-4)


def test_the_short_paths_are_those_of_the_simulator_over_two_nights(seasonal_fit, later):
    tracker = vars(seasonal_fit.update(later[:300]))["_tracker"]
    forecaster, horizon = tracker.forecaster, 600
    risk, outlooks = forecaster.learnt(horizon)[0], forecaster.outlooks(tracker.state.last, horizon)
    ((own,),) = risk.simulate(outlooks, np.array([1]), 3000)
    fitted, random = tracker.fitted, generator(0)
    schedule = fitted.timetable.bars(
        range(fitted.timetable.last_day + 1, fitted.timetable.last_day + 6), continues=True
    ).schedule
    moves = fitted.day_process.simulate(fitted.travellers("end", random, 3000), schedule, random).log_return[
        :, schedule.has_return
    ][:, :horizon]
    assert stats.ks_2samp(own[0], moves.sum(axis=1)).pvalue > 0.01
    assert stats.ks_2samp(own[1], (moves**2).sum(axis=1)).pvalue > 0.01


def test_tails_are_those_of_a_known_law():
    chances = np.array([0.01, 0.05, 0.975])
    quantiles, shortfalls = tails(stats.norm.ppf(np.arange(1, 20_000) / 20_000)[None], chances)
    assert quantiles[0] == pytest.approx(stats.norm.ppf(chances))
    assert shortfalls[0] == pytest.approx(-stats.norm.pdf(stats.norm.ppf(chances)) / chances, rel=0.005)


def test_a_garchs_variance_is_forecast_nearly_as_by_the_truth():
    shocks, variance, returns = np.random.default_rng(0).standard_normal(60_000), [1.0], []
    for shock in shocks:
        returns.append(np.sqrt(variance[-1]) * shock)
        variance.append(0.02 + 0.06 * returns[-1] ** 2 + 0.92 * variance[-1])
    table = wismc_dist.fit(returns[:40_000]).forecast(returns[40_000:-10], horizon=10, every=10, paths=500)
    truth = 10 + (np.array(variance)[table["time"] + 1] - 1) * (1 - 0.98**10) / 0.02
    assert np.std(np.log(table["volatility"] ** 2 / truth)) < 0.08
    losses = -np.reshape(returns[40_010:], (-1, 10)).sum(axis=1)
    assert np.mean(losses > table["var_95"]) == pytest.approx(0.05, abs=0.012)
