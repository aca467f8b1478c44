"""No single bar or day can break a VaR, and real crashes still count."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

import wismc_dist
from benchmarks import robustness
from benchmarks.robustness import FAULTS, Trial
from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.model.jumps import jump_limit

DAY = 390


def var(fit, bars=None, **options):
    return fit.forecast(bars, **options)["var_99"].iloc[-1]


def scaled(bars, first, factor):
    return bars.assign(close=bars["close"] * np.where(np.arange(len(bars)) >= first, factor, 1))


@pytest.fixture(scope="module")
def trial():
    return Trial(synthetic_stock("T", 130), 50, states=7, levels=6)


def holds(effect):
    return (
        abs(effect.rate_change) <= 0.4
        and effect.least_ratio >= 1 / 3
        and effect.most_ratio <= 5
        and effect.least_growth > 0.7
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_anywhere_in_the_fitted_bars_leaves_the_var_right(trial, fault, seed):
    random = np.random.default_rng([seed, FAULTS.index(fault)])
    effect = trial.effect(fault, row=int(random.integers(1, trial.fitted)), days=int(random.integers(1, 4)))
    assert holds(effect), effect


@pytest.mark.parametrize("days", [1, 3])
def test_so_do_last_days_that_are_locked_at_a_limit(trial, days):
    effect = trial.effect(robustness.locked, trial.fitted - days * DAY, days)
    assert holds(effect), effect


@pytest.mark.parametrize("fault", [robustness.locked, robustness.empty])
@pytest.mark.parametrize("seasonal", [True, False])
def test_such_days_among_new_bars_do_no_more_harm_and_may_come_in_any_steps(quarter, fault, seasonal):
    fit = wismc_dist.fit(quarter[: 45 * DAY], states=5, levels=5, seasonal=seasonal)
    bars = fault(quarter, 45 * DAY, 3)[45 * DAY : 48 * DAY]
    table = fit.forecast(bars, every=39, paths=500)
    ratios = table["var_99"] / fit.forecast(quarter[45 * DAY : 48 * DAY], every=39, paths=500)["var_99"]
    assert ratios.between(1 / 3, 5).all(), ratios.round(1).tolist()
    in_steps = fit
    for first in range(0, len(bars), 117):
        in_steps = in_steps.update(bars[first : first + 117])
    assert var(in_steps, paths=500) == pytest.approx(table["var_99"].iloc[-1])


@pytest.mark.parametrize("halted", [25, 45, 200, 3 * DAY, 4 * DAY - 245])
def test_the_move_over_a_halt_of_any_length_raises_the_var(seasonal_fit, later, halted):
    reopens = 245 + halted
    bars = later[: reopens + 3].drop(later.index[245:reopens])
    assert var(seasonal_fit, scaled(bars, 245, 0.92)) > 2 * var(seasonal_fit, bars)


def test_a_usual_night_is_no_halt(seasonal_fit, later):
    assert var(seasonal_fit, scaled(later[:3], 0, 0.999)) == pytest.approx(var(seasonal_fit, later[:3]), rel=1e-6)


@pytest.mark.parametrize("seasonal", [True, False])
def test_a_crash_far_beyond_the_fitted_range_counts(quarter, later, seasonal):
    fit = wismc_dist.fit(quarter[: 45 * DAY], states=5, levels=5, seasonal=seasonal)
    calm = later[: 2 * DAY + 200]
    wild = calm.assign(close=calm["close"].iloc[0] * (calm["close"] / calm["close"].iloc[0]) ** 12)
    assert var(fit, wild) / var(fit, calm) == pytest.approx(12, rel=0.4)


def test_a_jump_with_aftershocks_stays_in_the_chain_and_a_lone_one_does_not(quarter):
    def fitted(aftershock):
        returns = np.log(quarter["close"]).diff().fillna(0).to_numpy(copy=True)
        returns[5000] = -0.25
        returns[5001:5060] *= aftershock
        with pytest.warns(wismc_dist.WismcWarning) as caught:
            fit = wismc_dist.fit(quarter.assign(close=100 * np.exp(returns.cumsum())), seasonal=True, series="returns")
        return fit.filter()["after_break"][5000], " ".join(str(warning.message) for warning in caught)

    named = f"-22.1% at {quarter['time'][5000].isoformat()}"
    is_break, warned = fitted(aftershock=1)
    assert is_break
    assert f"Lone jumps, with no turmoil after them: {named}" in warned
    is_break, warned = fitted(aftershock=8)
    assert not is_break
    assert f"Jumps far beyond all other returns: {named}" in warned


def test_the_size_of_a_few_outliers_does_not_move_the_limit():
    values = np.random.default_rng(0).standard_t(4, 30_000)
    assert jump_limit(values) == pytest.approx(2.5 * np.sort(np.abs(values))[-10])
    assert jump_limit(np.append(values, [1e3, -1e6])) == pytest.approx(2.5 * np.sort(np.abs(values))[-8])


def test_a_misprint_among_bare_returns_is_bounded_also_in_a_saved_fit(market, tmp_path):
    returns = pd.Series(market[0][:30_000])
    wismc_dist.fit(returns.mask(returns.index == 900, 4.6).mask(returns.index == 901, -4.6)).save(tmp_path / "fit")
    assert var(wismc_dist.load(tmp_path / "fit")) == pytest.approx(var(wismc_dist.fit(returns)), rel=0.2)


@pytest.mark.parametrize("days", [500, 1000, 2500])
def test_the_daily_var_of_the_sp500(days):
    assert 0.006 <= robustness.daily_exceptions(sp500.load()["Adj Close"], days) <= 0.016


@pytest.mark.parametrize("seasonal", [True, False])
def test_a_calibration_stands_a_fall_of_a_quarter(calibrate, quarter, seasonal):
    grid = {"states": [5, 9], "decay": [0.8, 0.9, 0.97], "replications": 16, "lags": 100, "series": "returns"}
    clean = calibrate(quarter, "clean", seasonal=seasonal, **grid)
    fallen = calibrate(robustness.jump(quarter, 5000, 1), "fallen", seasonal=seasonal, **grid).best.iloc[0]
    statuses = pd.read_csv(f"{clean.path}/grid.csv").set_index(["states", "decay"])["status"]
    assert statuses[fallen["states"], fallen["decay"]] in ("best", "tie")
    assert fallen["verdict"] == clean.best["verdict"][0]
