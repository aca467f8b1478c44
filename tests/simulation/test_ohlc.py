"""The open, high and low of simulated bars, their ticks, and paths with no drift."""

import warnings
from datetime import time

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.ranged import RANGE, blanked
from tests.simulation.conftest import CELL, assert_valid_bars
from wismc_dist import WismcWarning
from wismc_dist.model.compiled.bar_prices import round_moves

both_ways = pytest.mark.parametrize("together", [False, True], ids=["alone", "together"])


def mean_range(bars):
    """Within the sessions, in mean moves."""
    inside = bars["time"].dt.time != time(9, 30)
    return np.log(bars["high"] / bars["low"])[inside].mean() / np.log(bars["close"]).diff().abs()[inside].mean()


def lag_one(days):
    return days["log_return"].where(~days["after_break"]).autocorr()


@pytest.fixture(scope="module")
def real(three):
    return three[three["symbol"] == "A"]


@both_ways
def test_bars_are_valid_on_the_tick_and_as_wide_as_the_real_ones(trio, real, together):
    with warnings.catch_warnings(action="error"):
        days = trio.simulate("A", days=45, paths=8, ohlc=True, together=together)
    assert_valid_bars(days)
    prices = days[[*RANGE, "close"]]
    assert prices.equals(prices.round(2))
    assert mean_range(days) == pytest.approx(mean_range(real), rel=0.05)
    inside = days[1:][~days["after_break"][1:]]
    assert inside["open"].equals(days["close"].shift()[inside.index])  # as in the data


@both_ways
def test_asking_for_bars_only_rounds_the_path(trio, together):
    plain, bars = (trio.simulate("A", days=5, paths=3, ohlc=own, together=together) for own in (False, True))
    pd.testing.assert_series_equal(bars["volume"], plain["volume"])
    assert (bars["price"] - plain["price"]).abs().max() < 0.15
    assert (bars["log_return"][plain["log_return"] == 0] == 0).all()


def test_rounding_adds_no_bounce_as_rounding_each_price_does(trio):
    with pytest.warns(WismcWarning, match="A tick of 0.05 is coarser than the data's, which is 0.01 for B"):
        exact, moves, prices = (
            trio.simulate("B", days=45, paths=4, **own) for own in ({}, {"tick": 0.05, "ohlc": True}, {"tick": 0.05})
        )
    assert lag_one(prices) < lag_one(exact) - 0.15
    assert lag_one(moves) == pytest.approx(lag_one(exact), abs=0.02)


@both_ways
def test_data_with_no_ranges_gets_a_random_walks_and_a_warning(seasonal_fit, together):
    with pytest.warns(WismcWarning, match="QQQ has too few highs and lows"):
        days = seasonal_fit.simulate(days=20, ohlc=True, together=together)
    assert_valid_bars(days)
    assert mean_range(days) == pytest.approx(2, abs=0.15)  # Feller's, of a random walk


@both_ways
def test_missing_ranges_idle_bars_and_a_misprinted_high_do_no_harm(real, together):
    bars = blanked(real, slice(0, 20 * 390))
    bars.loc[30 * 390 + 200, "high"] *= 1.08
    fit = wismc_dist.fit(bars[np.random.default_rng(0).random(len(bars)) > 0.05], seasonal=True, **CELL)
    days = fit.simulate(days=45, paths=8, ohlc=True, together=together)
    assert_valid_bars(days)
    idle = days[days["volume"] == 0]
    assert len(idle) / len(days) == pytest.approx(0.05, abs=0.005)
    assert idle["high"].equals(idle["low"])
    assert mean_range(days[days["volume"] > 0]) == pytest.approx(mean_range(real), rel=0.08)
    assert np.log(days["high"] / days[["open", "close"]].max(axis=1)).max() < 0.01


@both_ways
def test_prices_that_lie_on_no_grid_are_not_rounded(real, together):
    adjusted = real.assign(**{name: real[name] / np.pi for name in [*RANGE, "close"]})
    fit = wismc_dist.fit(adjusted, seasonal=True, **CELL)
    days = fit.simulate(days=3, ohlc=True, together=together)
    assert_valid_bars(days)
    assert days["price"].equals(fit.simulate(days=3, together=together)["price"])


def test_a_tick_of_many_moves_still_follows_the_price(trio):
    exact, rounded = (trio.simulate("B", days=45, paths=4, **own) for own in ({}, {"tick": 0.5, "ohlc": True}))
    assert (rounded["price"] - exact["price"]).abs().max() < 1.5


def test_moves_that_are_rounded_up_to_a_tick_are_made_up_for_by_the_larger_ones():
    random = np.random.default_rng(0)
    moves = random.uniform(0.6, 1.9, (1, 20_000)) * random.choice([-1, 1], 20_000)
    moves[:, ::4] = 0.7 * np.sign(moves[:, ::4])
    ticks = np.empty_like(moves)
    round_moves(10_000 + moves.cumsum(axis=1), 10_000.0, 10_000.0, ticks)
    assert np.abs(np.rint(moves)).mean() > 1.08 * np.abs(moves).mean()
    assert np.abs(np.diff(ticks)).mean() == pytest.approx(np.abs(moves).mean(), rel=0.015)


def test_a_price_that_collapses_stays_at_one_tick_or_more(real):
    falling = real[["time", "volume"]].assign(close=(real["close"] * np.exp(-np.arange(len(real)) / 5000)).round(2))
    days = wismc_dist.fit(falling, seasonal=True, **CELL).simulate(days=200, ohlc=True)
    assert_valid_bars(days)
    assert days["close"].iloc[-1] == 0.01
    assert np.isfinite(days["log_return"]).all()


@pytest.mark.parametrize("asked", [{"days": 45}, {"days": 45, "together": True}, {"bars": 17_000}], ids=str)
@pytest.mark.parametrize("seasonal", [False, True])
def test_the_drift_of_days_and_nights_is_kept_or_removed(real, seasonal, asked):
    bar = np.arange(len(real))
    rising = real[["time", "volume"]].assign(close=real["close"] * np.exp(4e-5 * bar + 0.004 * (bar // 390)))
    fit = wismc_dist.fit(rising, seasonal=seasonal, **CELL)
    kept, removed = (fit.simulate(paths=24, drift=own, **asked) for own in (True, False))
    pd.testing.assert_series_equal(kept["volume"], removed["volume"])
    assert kept["log_return"].corr(removed["log_return"]) > 0.85
    moves, is_night = np.log(rising["close"]).diff(), bar % 390 == 0
    for night in {False, "days" in asked}:
        drift = moves[is_night == night].mean()
        means = [own["log_return"][own.get("after_break", own["bar"] < 0) == night].mean() for own in (kept, removed)]
        assert means == pytest.approx([drift, 0], abs=0.2 * drift)
