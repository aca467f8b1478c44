"""Stocks that are simulated as one market."""

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.simulation.conftest import CELL, DAYS, TRUTH, assert_valid_bars, by_symbol
from tests.simulation.test_days import MARKETS, sessions, stamped
from wismc_dist import InputError, WismcWarning

USUAL = ["path", "bar", "log_return", "log_volume_change", "price", "volume", "time", "after_break"]


def real_returns(bars):
    return bars.assign(log_return=np.log(bars["close"]).groupby([bars["symbol"], bars["time"].dt.date]).diff()).dropna()


def daily_log_volatility(returns):
    keys = [returns.index.get_level_values(name) for name in returns.index.names[:-1]]
    return np.log((returns**2).groupby([*keys, returns.index.get_level_values("time").date]).mean()) / 2


@pytest.fixture(scope="module")
def market(trio):
    return trio.simulate(days=DAYS, paths=12, together=True)


def test_the_command_the_run_and_the_universe_give_the_same_market(wismc, trio, tmp_path):
    flags = "--together", "--ohlc", "--no-drift", "--days=3", "--paths=5", "--seed=4"
    done = wismc("simulate", trio.path, *flags, "--out", tmp_path / "days.parquet")
    assert (done.status, done.err) == (0, "")
    days, asked = pd.read_parquet(tmp_path / "days.parquet"), {"days": 3, "seed": 4, "ohlc": True, "drift": False}
    assert list(days) == [*USUAL, "symbol", "open", "high", "low", "close"]
    assert by_symbol(days, "price").shape == (5 * 3 * 390, 3)
    pd.testing.assert_frame_equal(days, trio.simulate(together=True, paths=5, **asked))
    pd.testing.assert_frame_equal(days, trio.universe(["C", "B", "A"]).simulate(paths=5, **asked))
    first = days[days["path"] == 0].reset_index(drop=True)
    pd.testing.assert_frame_equal(first, trio.simulate(together=True, **asked))
    assert not first.equals(trio.simulate(together=True, **asked | {"seed": 5}))


def test_symbols_pick_the_stocks_and_one_is_enough(wismc, trio, tmp_path):
    file = tmp_path / "days.csv"
    assert wismc("simulate", trio.path, "--together", "--symbols=C, A", "--days=1", "--out", file).status == 0
    assert pd.read_csv(file)["symbol"].unique().tolist() == ["A", "C"]
    assert wismc("simulate", trio.path, "--together", "--symbol=B", "--days=1", "--out", file).status == 0
    np.testing.assert_allclose(pd.read_csv(file)["price"], trio.fit("B").simulate(days=1, together=True)["price"])


def test_returns_and_nights_have_the_known_correlation(market):
    inside, nights = (by_symbol(market[market["after_break"] == own], "log_return") for own in (False, True))
    np.testing.assert_allclose(inside.corr(), TRUTH, atol=0.04)
    np.testing.assert_allclose(inside.groupby(np.arange(len(inside)) // 30).sum().corr(), TRUTH, atol=0.08)
    np.testing.assert_allclose(nights.corr(), TRUTH, atol=0.25)  # there are only 44 real nights


def test_each_stock_keeps_its_own_level_and_all_share_their_wild_days(market, three):
    real, simulated = (
        by_symbol(real_returns(three), "log_return"),
        by_symbol(market[~market["after_break"]], "log_return"),
    )
    np.testing.assert_allclose(simulated.std(), real.std(), rtol=0.05)
    assert daily_log_volatility(simulated).corr().min(axis=None) > 0.9
    volumes = [by_symbol(bars, "volume") for bars in (market, three)]
    daily = [own.groupby(np.arange(len(own)) // 390).sum() for own in volumes]
    np.testing.assert_allclose(*(own.mean() for own in daily), rtol=0.05)
    np.testing.assert_allclose(*(np.log(own).corr() for own in daily), atol=0.05)


def test_no_day_copies_any_real_day(market, three):
    real = by_symbol(real_returns(three), "log_return")["A"].to_numpy().reshape(DAYS, -1)
    days = market.query("symbol == 'A' and path == 0 and not after_break")["log_return"].to_numpy().reshape(DAYS, -1)
    assert np.abs(np.corrcoef(days, real)[:DAYS, DAYS:]).max() < 0.4


def test_the_end_continues_from_a_market_in_turmoil(trio, three):
    later = wismc_dist.synthetic_market(list("ABC"), DAYS + 3, TRUTH, seed=1).groupby("symbol").tail(3 * 390)
    moves = 4 * np.log(later["close"]).groupby(later["symbol"]).diff().fillna(0)
    last = three.groupby("symbol")["close"].last()
    later["close"] = (later["symbol"].map(last) * np.exp(moves.groupby(later["symbol"]).cumsum())).round(2)
    calm = trio.universe()
    before, after = (own.simulate(days=1, paths=40, start="end") for own in (calm, calm.update(later)))
    assert after["log_return"].abs().median() > 1.3 * before["log_return"].abs().median()
    assert after["time"].min() > later["time"].max()
    first = after.query("bar == 0 and path == 0").set_index("symbol")
    np.testing.assert_allclose(first["price"] / np.exp(first["log_return"]), later.groupby("symbol")["close"].last())


def test_a_stock_that_lacks_days_gets_stand_ins_and_a_note(three):
    dates = three["time"].dt.normalize()
    halted = (three["symbol"] == "B") & dates.isin(dates.unique()[[5, 6, -1]])
    universe = wismc_dist.fit_universe(three[~halted], **CELL)
    with pytest.warns(WismcWarning) as caught:
        days = universe.simulate(days=DAYS, start="end")
    stand_in, early = (str(own.message) for own in caught)
    assert "45 real days, and B lacks 3. For such a day a stock takes a stand-in" in stand_in
    assert "The data of B ends before the market's last day, 2024-03-04" in early
    returns = by_symbol(days[~days["after_break"]], "log_return")
    each_day = returns.groupby(returns.index.get_level_values("time").date).apply(lambda day: day["A"].corr(day["B"]))
    assert (each_day < 0.4).sum() == 3
    assert returns.notna().all(axis=None)


def test_a_crash_comes_back_and_a_split_does_not(three):
    bars = three.drop(columns=["open", "high", "low"])
    since = bars["time"] >= bars["time"].unique()[30 * 390]
    bars.loc[since & (bars["symbol"] == "A"), ["close", "volume"]] *= [0.5, 2]
    bars.loc[since & (bars["symbol"] == "B"), "close"] *= 0.58
    nights = wismc_dist.fit_universe(bars, **CELL).simulate(days=DAYS, paths=4, drift=False).query("after_break")
    largest = nights["log_return"].abs().groupby(nights["symbol"]).max()
    assert largest["A"] < 0.05
    assert 0.3 < largest["B"] <= 0.57


def test_a_path_of_several_legs_joins_up_and_keeps_its_level(trio, three):
    days = trio.universe(["A", "B"]).simulate(days=1500, ohlc=True, drift=False)
    assert_valid_bars(days)
    returns = by_symbol(days, "log_return")
    np.testing.assert_allclose(np.log(by_symbol(days, "price")).diff()[1:], returns[1:], atol=1e-12)
    assert np.array_equal(days["bar"], np.tile(np.arange(1500 * 390), 2))
    last = by_symbol(days[(days["bar"] > 1400 * 390) & ~days["after_break"]], "log_return")
    assert last["A"].corr(last["B"]) == pytest.approx(0.7, abs=0.05)
    assert last["A"].std() == pytest.approx(real_returns(three).query("symbol == 'A'")["log_return"].std(), rel=0.1)


ODD = MARKETS | {
    "hours": sessions(pd.bdate_range("2024-01-02", periods=60), ("10:00", "16:00"), bar="h"),
    "closed at weekends": sessions(pd.bdate_range("2024-01-02", periods=45), ("00:00", "23:45"), bar="15min"),
}


@pytest.mark.parametrize("name", ODD)
def test_any_timetable_gives_the_days_that_a_stock_has_alone(name):
    bars = stamped(ODD[name])
    fit = wismc_dist.fit(bars, states=3, levels=3, seasonal=True)
    alone, together = (fit.simulate(days=90, paths=5, together=own, ohlc=True) for own in (False, True))
    pd.testing.assert_frame_equal(together[["time", "after_break"]], alone[["time", "after_break"]])
    assert_valid_bars(together)
    sizes = (days["log_return"].abs().groupby(days["after_break"]).mean() for days in (together, alone))
    np.testing.assert_allclose(*sizes, rtol=0.3)
    assert together["volume"].mean() == pytest.approx(bars["volume"].mean(), rel=0.1)


def test_half_days_and_a_day_of_25_hours():
    new_york = stamped(sessions(pd.bdate_range("2024-08-26", "2024-10-31"), ("09:30", "15:55")))
    london = stamped(pd.date_range("2024-09-01", "2024-10-26", freq="15min", tz="Europe/London", inclusive="left"))
    for bars, options, counts in (
        (new_york, {"calendar": "XNYS"}, {42, 78}),
        (london, {"timezone": "Europe/London"}, {96, 100}),
    ):
        days = wismc_dist.fit(bars, states=3, levels=3, seasonal=True, **options).simulate(days=41, together=True)
        assert set(days.groupby(days["time"].dt.date).size()) == counts
        assert days.notna().all(axis=None)


def test_a_plain_model_and_one_without_volume_serve_too(finished, stock, three):
    with pytest.warns(WismcWarning, match="no time of day"):
        days = finished.simulate(days=20, paths=10, together=True).query("not after_break")
    assert days["log_return"].std() == pytest.approx(real_returns(stock)["log_return"].std(), rel=0.05)
    days = wismc_dist.fit_universe(three.drop(columns="volume"), **CELL).simulate(days=2, ohlc=True)
    assert days["volume"].isna().all()
    assert (days["high"] > days["low"]).mean() > 0.9


def test_whole_fractional_and_missing_volumes_share_one_column(three, calibrate, wismc, tmp_path):
    a, b, c = (own for _, own in three.groupby("symbol"))
    run = calibrate([a, b.assign(volume=b["volume"] / 7), c.drop(columns="volume")], seasonal=True, **CELL)
    assert wismc("simulate", run.path, "--together", "--days=1", "--out", tmp_path / "days.parquet").status == 0
    volume = by_symbol(days := pd.read_parquet(tmp_path / "days.parquet"), "volume")
    assert [(volume["A"] % 1).any(), (volume["B"] % 1).any(), volume["C"].notna().any()] == [False, True, False]
    pd.testing.assert_frame_equal(days, run.simulate(days=1, together=True))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--together"], "give the length with --days"),
        (["--ohlc", "--symbol=A"], "give the length with --days"),
        (["--symbols=A,B", "--days=1"], "Give --together as well"),
        (["--together", "--symbols=A", "--symbol=B", "--days=1"], "only one of them"),
        (["--together", "--symbols=A,D", "--days=1"], "no symbol 'D'"),
        (["--together", "--tick=80", "--days=1"], "above the last price of B"),
        (["--together", "--symbols=", "--days=1"], "names no stock"),
        (["--days=1"], "several symbols"),
    ],
)
def test_a_wrong_request_is_refused(wismc, trio, tmp_path, flags, message):
    done = wismc("simulate", trio.path, *flags, "--out", tmp_path / "days.parquet")
    assert (done.status, message in done.err) == (2, True)
    assert not any(tmp_path.iterdir())


def test_too_few_days_and_a_model_of_volume_alone_are_refused(stock, calibrate):
    with pytest.raises(InputError, match="needs 10 whole days to draw on, and the data of AAA has 8"):
        wismc_dist.fit(stock[: 8 * 390], **CELL).simulate(days=1, together=True)
    with pytest.raises(InputError, match="volume alone"):
        calibrate(stock, series="volume").simulate(days=1, ohlc=True)
