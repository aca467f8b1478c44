"""Stocks of one market whose data differs: in hours, in stamps, in length, or by a misprint."""

import warnings

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.simulation.conftest import CELL, DAYS, by_symbol
from wismc_dist import WismcWarning


@pytest.fixture
def stocks(three):
    return {symbol: own.drop(columns="symbol").reset_index(drop=True) for symbol, own in three.groupby("symbol")}


def simulated(stocks, **asked):
    return wismc_dist.fit_universe(stocks, **CELL).simulate(days=DAYS, paths=4, drift=False, **asked)


def night_size(days):
    return by_symbol(days[days["after_break"]], "log_return").std()


def real_night_size(bars):
    return np.log(bars["close"]).diff()[390::390].std()


@pytest.mark.parametrize("late", ["A", "AB"])
def test_stocks_keep_their_nights_if_some_open_a_bar_later(stocks, late):
    expected = [real_night_size(own) for own in stocks.values()]
    stocks |= {symbol: stocks[symbol][stocks[symbol].index % 390 > 0] for symbol in late}
    assert night_size(simulated(stocks)).tolist() == pytest.approx(expected, rel=0.15)


def test_a_thin_stock_never_sets_the_clock_and_keeps_its_volume(stocks):
    thin = stocks["C"][np.random.default_rng(0).random(DAYS * 390) < 0.06]
    days = simulated({"A": stocks["A"][:-390], "C": thin})
    assert set(days.groupby(["symbol", "path", days["time"].dt.date]).size()) == {390}
    assert days["time"].min().date() > thin["time"].max().date()
    assert night_size(days)["A"] == pytest.approx(real_night_size(stocks["A"]), rel=0.15)
    assert days.query("symbol == 'C'")["volume"].sum() / 4 == pytest.approx(thin["volume"].sum(), rel=0.15)


@pytest.mark.parametrize("bar", [-1, 0], ids=["close", "open"])
def test_a_misprint_beside_the_night_is_no_night(stocks, bar):
    stocks["A"].loc[20 * 390 + bar, ["close", "low"]] *= 0.75
    stocks["B"].loc[30 * 390, ["open", "low"]] *= 0.1
    days = simulated(stocks, ohlc=True)
    assert days["log_return"].abs().max() < 0.04
    assert np.log(days["high"] / days["low"]).max() < 0.08


def test_mixed_stamps_get_a_warning(stocks):
    stocks["B"]["time"] += pd.Timedelta("1min")
    with pytest.warns(WismcWarning, match="The days of B run a bar apart from those of C"):
        simulated(stocks)


def test_days_that_a_late_listing_leaves_unused_get_a_warning(stocks):
    longer = wismc_dist.synthetic_stock("A", 60)
    with pytest.warns(WismcWarning, match="share only 45 whole days, and A has 15 more"):
        simulated({"A": longer, "B": stocks["B"]})


def test_sparse_hours_get_a_warning_and_an_evenly_thin_stock_does_not(stocks):
    bars, chance = stocks["A"], np.random.default_rng(0).random(DAYS * 390)
    sparse, thin = (
        wismc_dist.fit(bars[kept], seasonal=True, **CELL)
        for kept in ((bars.index % 390 >= 90) | (chance < 0.3), chance < 0.3)
    )
    with pytest.warns(WismcWarning, match="far more thinly traded than others"):
        sparse.simulate(days=1, together=True)
    with warnings.catch_warnings(action="error"):
        thin.simulate(days=1, together=True)
