"""Stocks that miss bars, halt, list late, stop trading, or belong to another market."""

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.portfolio.conftest import BOOK, FITTED_DAYS, days_of, fit, without
from wismc_dist import InputError, WismcWarning


def test_a_late_stocks_risk_runs_from_its_own_last_price(universe, after):
    behind = universe.update(without(days_of(after, 0, 2), "B", 0))
    with pytest.warns(WismcWarning, match=r"no trade in B after 2024-02-28 15:59"):
        close, bars = behind.risk({"B": 1}, horizon=["close", 30]).itertuples()
    own = universe["B"].forecast(horizon=["3closes", 2 * 389 + 30])
    assert close.time == after["time"].unique()[2 * 390 - 1]
    assert close.var_99 == pytest.approx(-np.expm1(-own["var_99"][0]))
    assert bars.var_99 == pytest.approx(own["var_99"][1], rel=0.1)


def test_a_halt_that_the_feed_pads_counts_as_one_without_bars(universe, after):
    later = days_of(after, 0, 3)
    absent = without(later, "B", 0.5)
    filler = later.drop(absent.index).assign(close=absent.loc[absent["symbol"] == "B", "close"].iloc[-1], volume=0)
    with pytest.warns(WismcWarning, match="no trade in B after 2024-02-29 12:44"):
        padded = universe.update(pd.concat([absent, filler]).sort_index()).risk({"B": 1}, horizon=[30, "close"])
    expected = universe.update(absent).risk({"B": 1}, horizon=[30, "close"])
    assert padded["var_99"].to_numpy() == pytest.approx(expected["var_99"], rel=0.25)


def test_a_feed_that_freezes_for_all_the_stocks_is_warned_of(universe, after):
    prices = {symbol: universe[symbol].forecast(horizon="close", paths=100)["price"][0] for symbol in universe}
    day = days_of(after, 0, 1).assign(close=lambda own: own["symbol"].map(prices), volume=0)
    with pytest.warns(WismcWarning, match="no trade in A after 2024-02-28 15:59"):
        frozen = universe.update(day).risk(BOOK)
    assert frozen["var_99"][0] > universe.risk(BOOK)["var_99"][0]


@pytest.mark.filterwarnings("error:Behind")
def test_a_few_minutes_without_a_trade_are_not_late(universe, after):
    thin = universe.update(without(days_of(after, 0, 1), "B", 387 / 390))
    risk = thin.risk({"B": 1}).iloc[0]
    assert risk.nights_included == 1
    assert risk.var_99 == pytest.approx(universe.update(days_of(after, 0, 1)).risk({"B": 1})["var_99"][0], rel=0.1)


def test_a_stock_that_stopped_trading_never_counts_as_no_risk(universe, after):
    later = without(after, "B", 1)
    stopped = universe.update(later)
    for call in stopped.risk, stopped.contributions:
        with pytest.raises(InputError, match="no trade in B after 2024-02-29 15:59, over 5 trading days"):
            call(BOOK)
    with pytest.raises(InputError, match="no trade in B"):
        stopped.scenarios(stress={"B": 0.1})
    with pytest.warns(WismcWarning, match="Left out: there is no trade in B"):
        assert list(stopped.covariance(horizon=30)) == list("ACD")
    assert stopped.risk({"A": 1}, horizon=30)["var_99"][0] > 0
    with pytest.warns(WismcWarning, match="Left out: there is no trade in B"):
        assert len(universe.risk(BOOK, later, every="close", paths=100)) == 6


def test_a_stock_that_opens_late_keeps_its_own_opening_risk(bars):
    pair = days_of(bars[bars["symbol"] < "C"], 0, FITTED_DAYS)
    universe = fit(pair[(pair["symbol"] == "A") | (pair["time"].dt.strftime("%H:%M") >= "09:35")])
    own = universe["B"].forecast(horizon=5)["var_99"][0]
    assert universe.risk({"B": 1}, horizon=5)["var_99"][0] == pytest.approx(-np.expm1(-own))


def test_a_bar_with_a_wrong_date_is_named(universe, after):
    ahead = after[after["symbol"] == "D"][:1].assign(time=pd.Timestamp("2025-02-03 10:00"))
    with pytest.raises(InputError, match=r"before the bar of D at 2025-02-03 10:00\. Check that date"):
        universe.update(ahead).risk(BOOK)


def test_a_doubtful_last_bar_is_warned_of(universe, after):
    day = days_of(after, 0, 389 / 390).copy()
    day.loc[day.index[day["symbol"] == "B"][-1], "close"] /= 10
    with pytest.warns(WismcWarning) as caught:
        universe.update(day).risk(pd.DataFrame({"symbol": ["B"], "shares": [100]}), paths=100)
    texts = " ".join(str(own.message) for own in caught)
    assert "after a move of -90% in its last bar" in texts
    assert "covers only those minutes, and no night" in texts


@pytest.mark.parametrize("fault", ["halt", "misprint", "split", "frozen"])
def test_a_fault_in_one_stock_leaves_the_correlation(universe, after, fault):
    later = days_of(after, 0, 2).copy()
    b = later.index[later["symbol"] == "B"]
    if fault == "halt":
        later = later.drop(b[300:740])
    elif fault == "misprint":
        later.loc[b[700:702], "close"] *= 1.25
    elif fault == "split":
        later.loc[b[390:], ["close", "volume"]] *= [0.25, 4]
    else:
        later.loc[b[400:740], "close"] = later.loc[b[400], "close"]
    for horizon in 30, "close":
        found = universe.update(later).scenarios(horizon=horizon, paths=1000).corr()
        assert found.loc["A", "B"] == pytest.approx(0.8, abs=0.1)


def test_a_stock_that_listed_late_is_measured_on_the_days_that_it_has():
    bars = wismc_dist.synthetic_market(list("ABC"), 60, 0.8)
    with pytest.warns(WismcWarning, match="C failed: .*Too few days"):
        universe = fit(without(without(bars, "B", 0, 19), "C", 0, 50))
    assert universe.scenarios(horizon=30).corr().loc["A", "B"] == pytest.approx(0.8, abs=0.05)
    with pytest.raises(InputError, match=r"holds C, of which there is no model.*Too few days"):
        universe.risk({"A": 1, "C": 1})


def test_bars_that_are_stamped_at_their_end_share_the_clock(bars, universe):
    pair = days_of(bars[bars["symbol"] < "C"], 0, FITTED_DAYS)
    mixed = pair.assign(time=pair["time"] + pd.to_timedelta((pair["symbol"] == "B").astype(int), "min"))
    found = fit(mixed[~mixed["time"].dt.strftime("%m-%d").isin(["01-15", "02-19"])], calendar="XNYS")
    assert found.scenarios(horizon=1).corr().loc["A", "B"] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda own: own.assign(time=own["time"] - pd.Timedelta("90min")), r"B \(bars of 1min, 08:00-14:30\)"),
        (lambda own: own[own["time"].dt.hour != 12], r"B \(bars of 1min, 09:30-12:00,13:00-16:00\)"),
        (lambda own: own[::5], r"B \(bars of 5min"),
    ],
)
def test_stocks_of_other_markets_or_bars_are_named(bars, change, named):
    frames = dict(list(days_of(bars, 0, FITTED_DAYS).groupby("symbol")))
    with pytest.raises(InputError, match=rf"do not trade on one clock.*{named}") as refusal:
        fit({"A": frames["A"], "B": change(frames["B"])})
    assert "A (bars of 1min, 09:30-16:00)" in str(refusal.value)


def test_a_crash_of_all_the_stocks_raises_the_books_risk(universe, after):
    calm = days_of(after, 0, 0.5)
    minute = calm.groupby("symbol").cumcount().to_numpy()
    fall = np.cumsum(np.where(np.arange(195) >= 165, np.random.default_rng(0).normal(-0.003, 0.006, 195), 0))
    crashed = universe.update(calm.assign(close=calm["close"] * np.exp(fall[minute])))
    long = dict.fromkeys("ABCD", 1.0)
    before, now = (own.risk(long, horizon=30).iloc[0] for own in (universe.update(calm), crashed))
    assert now.var_99 > 5 * before.var_99
    assert crashed.scenarios(horizon=30).corr().loc["A", "D"] > 0


@pytest.mark.slow
def test_the_evening_of_a_real_crash_gives_figures_that_can_be_used(real_data):
    """OXY fell by half that day. One far scenario would otherwise make up most of the volatility."""
    files = {symbol: pd.read_parquet(real_data / "panels" / "us19" / f"{symbol}.parquet") for symbol in ("HAL", "OXY")}
    bars = {symbol: own[own["datetime"].between("2019-09-01", "2020-03-10")] for symbol, own in files.items()}
    universe = wismc_dist.fit_universe(bars, calendar="XNYS", series="returns")
    long, pair = universe.risk(pd.DataFrame({"HAL": [1, 1], "OXY": [1, -1]})).itertuples()
    assert 0.4 < long.var_99 < long.es_99 < long.gross
    assert max(long.volatility, pair.volatility) < long.var_99
