"""Whole simulated days: their clock, their values, and their level over the years."""

import json

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from wismc_dist.market.synthetic import synthetic_stock

ONE_CELL = {"states": 3, "decay": 0.9, "levels": 3, "seasonal": True}


def stamped(times):
    """Lay a synthetic stock over other times."""
    return synthetic_stock("X", -(-len(times) // 390)).head(len(times)).assign(time=times)


def sessions(dates, *spans, bar="5min"):
    stamps = (
        pd.date_range(f"{date:%F} {start}", f"{date:%F} {end}", freq=bar) for date in dates for start, end in spans
    )
    return pd.DatetimeIndex(np.concatenate([*stamps]))


def by_day(days):
    return days.groupby(days["time"].dt.strftime("%F"))["time"].agg(
        lambda times: f"{times.iloc[0]:%H:%M}-{times.iloc[-1]:%H:%M} {len(times)}"
    )


@pytest.mark.parametrize(("suffix", "read"), [("parquet", pd.read_parquet), ("csv", pd.read_csv)])
def test_days_are_whole_consistent_and_on_ticks(wismc, seasonal, quarter, tmp_path, suffix, read):
    file = tmp_path / f"days.{suffix}"
    assert wismc("simulate", seasonal.path, "--days=6", "--paths=3", "--tick=0.05", "--out", file).status == 0
    days = read(file).astype({"time": "M8[ms]"})
    assert list(days)[-2:] == ["time", "after_break"]
    dates = pd.bdate_range(quarter["time"].iloc[-1].normalize(), periods=7)[1:]
    assert np.array_equal(days["time"], np.tile(sessions(dates, ("09:30", "15:59"), bar="min"), 3))
    assert np.array_equal(days["after_break"], days["time"].dt.strftime("%H:%M") == "09:30")
    assert days["volume"].dtype == np.int64
    np.testing.assert_allclose(days["price"] * 20, np.rint(days["price"] * 20), atol=1e-9)
    changes = np.log(days[["price", "volume"]]).groupby(days["path"]).diff().dropna()
    np.testing.assert_allclose(changes, days.loc[changes.index, ["log_return", "log_volume_change"]], atol=1e-12)
    pd.testing.assert_frame_equal(days.head(2 * 6 * 390), seasonal.simulate(days=6, paths=2, tick=0.05))


def test_days_have_the_markets_open_and_night(seasonal, quarter):
    days = seasonal.simulate(days=50, paths=20)
    real = np.log(quarter["close"]).diff().abs()
    for times in ["09:30"], [f"09:3{minute}" for minute in range(1, 10)], [f"12:0{minute}" for minute in range(10)]:
        model = days["log_return"].abs()[days["time"].dt.strftime("%H:%M").isin(times)].mean()
        assert model == pytest.approx(real[quarter["time"].dt.strftime("%H:%M").isin(times)].mean(), rel=0.2)


def test_twenty_years_keep_their_level_and_join_up(seasonal, quarter):
    days = seasonal.simulate(days=5000)
    np.testing.assert_allclose(np.diff(np.log(days["price"])), days["log_return"][1:], atol=1e-9)
    assert days["time"].is_monotonic_increasing
    assert days["time"].is_unique
    spells = days[~days["after_break"]].groupby(days["bar"] // (1000 * 390))
    real = np.log(quarter["close"]).groupby(quarter["time"].dt.date).diff()
    assert spells["log_return"].std().to_numpy() == pytest.approx(real.std(), rel=0.15)
    assert spells["volume"].median().to_numpy() == pytest.approx(quarter["volume"].median(), rel=0.15)


MARKETS = {
    "lunch": sessions(pd.bdate_range("2024-01-02", periods=45), ("09:30", "11:55"), ("13:00", "15:55")),
    "never closed": pd.date_range("2024-01-01", periods=45 * 96, freq="15min"),
    "overnight": sessions(pd.bdate_range("2024-01-02", periods=45), ("00:00", "09:55")) - pd.Timedelta("4h"),
    "Sunday to Thursday": sessions(pd.bdate_range("2024-01-02", periods=45), ("10:00", "14:55")) - pd.Timedelta("1D"),
}


@pytest.mark.parametrize("market", MARKETS)
def test_a_path_reads_back_as_the_same_market(calibrate, wismc, tmp_path, market):
    stamped(MARKETS[market]).to_csv(tmp_path / "real.csv", index=False)
    run = calibrate(tmp_path / "real.csv", **ONE_CELL)
    assert wismc("simulate", run.path, "--days=45", "--out", tmp_path / "path.csv").status == 0
    real, path = (
        json.loads(wismc("inspect", tmp_path / name, "--json").out)["symbols"][0] for name in ("real.csv", "path.csv")
    )
    assert [path[key] for key in ("hours", "bar", "bars")] == [real[key] for key in ("hours", "bar", "bars")]
    assert not path["warnings"]
    days = pd.read_csv(tmp_path / "path.csv", parse_dates=["time"])
    assert set(days["time"].dt.day_of_week) == set(MARKETS[market].day_of_week)
    steps = days["time"].diff()[1:]
    assert np.array_equal(days["after_break"][1:], steps > steps.min())


def test_a_calendar_gives_holidays_early_closes_and_the_clock(calibrate):
    times = sessions(pd.bdate_range("2024-08-26", "2024-10-31"), ("04:00", "19:55"))
    run = calibrate(stamped(times.tz_localize("America/New_York").tz_convert("UTC")), calendar="NYSE", **ONE_CELL)
    assert run.summary()["symbols"][0]["days"] == 48  # not Labor Day
    days = run.simulate(days=41)
    hours = by_day(days)
    assert str(days["time"].dt.tz) == "America/New_York"
    assert not {"2024-11-28", "2024-12-25"} & set(hours.index)
    assert hours.pop("2024-11-29") == hours.pop("2024-12-24") == "09:30-12:55 42"
    assert set(hours) == {"09:30-15:55 78"}  # before and after the clocks change on 3 November


def test_a_market_that_never_closes_has_a_long_day_when_the_clocks_change(calibrate):
    times = pd.date_range("2024-09-01", "2024-10-26", freq="15min", tz="Europe/London", inclusive="left")
    days = calibrate(stamped(times), timezone="Europe/London", **ONE_CELL).simulate(days=3)
    assert by_day(days).str.split().str[1].tolist() == ["96", "100", "96"]
    assert set(days["time"].diff()[1:]) == {pd.Timedelta("15min")}
    assert not days["after_break"].any()


def test_a_session_that_moves_with_the_clocks_is_warned_of(calibrate):
    times = sessions(pd.bdate_range("2024-02-01", periods=50), ("09:30", "15:55")).tz_localize("America/New_York")
    run = calibrate(stamped(times.tz_convert(None)), **ONE_CELL)
    assert any(
        "an hour earlier or later" in text and "the vendor's own" in text
        for text in run.summary()["symbols"][0]["warnings"]
    )


def test_passage_starts_from_a_time_of_day(seasonal):
    opening, noon = (seasonal.passage(price=0.002, horizon=10, at=at, paths=2000).iloc[-1] for at in ("9:30", "12:00"))
    assert opening["model"] > 1.3 * noon["model"]
    assert opening["model"] == pytest.approx(opening["observed"], abs=0.15)
    with pytest.raises(wismc_dist.InputError, match="from 09:30 to 15:59"):
        seasonal.passage(price=0.002, at="08:00")


@pytest.mark.parametrize("flags", [["--days=2"], ["--bars=5", "--start=end"]], ids=str)
def test_a_plain_run_warns_that_it_has_no_time_of_day(wismc, finished, seasonal, tmp_path, flags):
    plain, other = (wismc("simulate", run.path, *flags, "--out", tmp_path / "x.csv") for run in (finished, seasonal))
    assert plain.status == other.status == 0
    assert "no time of day" in plain.err
    assert "Warning" not in other.err


@pytest.mark.parametrize(
    ("options", "message"),
    [({"days": 2, "bars": 5}, "either"), ({"bars": 5, "tick": 0.01}, "in days"), ({"days": 1, "tick": 500}, "above")],
)
def test_a_wrong_request_is_refused(seasonal, options, message):
    with pytest.raises(wismc_dist.InputError, match=message):
        seasonal.simulate(**options)


def test_the_rest_of_the_last_day_can_spare_a_long_path_its_last_leg(quarter):
    fit = wismc_dist.fit(quarter[: 45 * 390 + 100], states=5, levels=5, seasonal=True)
    bars = 1344 * 389 + 10
    assert np.array_equal(fit.simulate(bars=bars, start="end")["bar"], np.arange(bars))
