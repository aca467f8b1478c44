"""The forecasting kernels, against the path simulator and against known answers."""

import numpy as np
import pytest
from scipy import stats

import wismc_dist
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.model.forecasts.random_bits import SeededBits
from wismc_dist.model.forecasts.return_law import ReturnLaw, expected_shortfall, value_at_risk
from wismc_dist.model.streams import generator
from wismc_dist.simulation.starts import start_days


def windows_of(tracker, bars):
    ((_, windows),) = tracker.forecaster.reach(tracker.origins(), Horizon.parse(bars)).windows()
    return windows


def test_following_real_bars_retraces_the_fitted_chain(seasonal_fit):
    forecaster = vars(seasonal_fit)["_tracker"].forecaster
    state_filter, days = forecaster.state_filter, forecaster.fitted.days
    history = state_filter.margin.history
    origins = state_filter.origins_at(state_filter.start(), days, np.flatnonzero(days.schedule.has_return))
    chain = origins.chain.take(slice(500, None))
    assert np.mean(chain.row == history.row[500:]) > 0.999
    assert np.array_equal(chain.age, history.age[500:])
    np.testing.assert_allclose(chain.variance_index, history.index[500:], rtol=1e-4)


def test_the_short_paths_are_those_of_the_simulator_over_two_nights(seasonal_fit, later):
    tracker = vars(seasonal_fit.update(later[:300]))["_tracker"]
    forecaster, horizon = tracker.forecaster, 600
    windows = windows_of(tracker, horizon)
    ((_, paths),) = forecaster.simulator.simulate(windows, SeededBits(np.array([1]), 3000))
    model, random = tracker.extended_model, generator(0)
    days = range(model.timetable.last_day + 1, model.timetable.last_day + 6)
    schedule = model.timetable.bars(days, continues=True).schedule
    simulated = model.day_process.simulate(start_days(model, "end", random, 3000), schedule, random)
    returns = simulated.log_return[:, schedule.has_return][:, :horizon]
    assert stats.ks_2samp(paths.sums[0], returns.sum(axis=1)).pvalue > 0.01
    assert stats.ks_2samp(paths.squares[0], (returns**2).sum(axis=1)).pvalue > 0.01


def test_paths_are_a_function_of_the_random_numbers_that_they_are_given(seasonal_fit):
    class Twins:
        paths = 20

        def bits(self, origins, bars):
            return SeededBits(np.array([7]), 10).bits(origins, bars).repeat(2, axis=2)

    tracker = vars(seasonal_fit)["_tracker"]
    ((_, paths),) = tracker.forecaster.simulator.simulate(windows_of(tracker, 30), Twins())
    assert np.array_equal(paths.sums[0, ::2], paths.sums[0, 1::2])
    assert len(np.unique(paths.sums)) == 10


def test_the_seeded_bits_are_splitmix64s_in_any_blocks():
    source = SeededBits(np.array([0]), 1)
    assert source.bits(slice(1), range(2)).ravel().tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
    assert source.bits(slice(1), range(1, 2)).item() == 0x6E789E6AA1B965F4


def test_the_measures_are_those_of_a_known_law():
    law = ReturnLaw(stats.norm.ppf(np.arange(1, 20_000) / 20_000)[None], scale=np.array([2.0]), volatility=np.ones(1))
    confidences = np.array([0.99, 0.95, 0.025])
    normal = stats.norm.ppf(confidences)
    assert value_at_risk(law, confidences)[0] == pytest.approx(2 * normal)
    assert expected_shortfall(law, confidences)[0] == pytest.approx(
        2 * stats.norm.pdf(normal) / (1 - confidences), 0.005
    )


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
