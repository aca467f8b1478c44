"""Backtests from close to close."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist

CELL = {"states": 5, "decay": 0.95, "levels": 5, "calendar": "XNYS"}
SEARCH = CELL | {"replications": 2, "fresh": 2}
OPTIONS = SEARCH | {"horizon": "close", "window": 42, "refit_every": 9, "paths": 200}
OUTCOMES = ["log_return", "realised_volatility", "realised_volume"]
HALF_DAY, CRASH, SPLIT = pd.to_datetime(["2024-11-29", "2024-12-02", "2024-12-05"])
HOLIDAY = "2024-11-28"


@pytest.fixture(scope="module")
def bars(quarter):
    """Synthetic five-minute bars on New York's sessions, with a half day, a crash overnight and a 4-for-1 split."""
    dates = pd.bdate_range("2024-09-23", periods=55, freq="C", holidays=[HOLIDAY])
    time = dates.repeat(78) + pd.to_timedelta(np.tile(570 + 5 * np.arange(78), 55), "min")
    close, volume = quarter["close"].to_numpy()[4::5], quarter["volume"].to_numpy().reshape(-1, 5).sum(axis=1)
    shares = np.where(time > SPLIT, 4, 1)
    close = close * np.where(time > CRASH, 0.86, 1) / shares
    table = pd.DataFrame({"symbol": "QQQ", "time": time, "close": close, "volume": volume * shares})
    return table[(time.normalize() != HALF_DAY) | (time.hour < 13)].reset_index(drop=True)


def days_of(bars, first, stop):
    day = bars["time"].dt.normalize().factorize()[0]
    return bars[(first <= day) & (day < stop)]


def daily(bars):
    """Each day's last time, its close in the shares of the first day, and its volume."""
    adjusted = bars.assign(close=bars["close"] * np.where(bars["time"] > SPLIT, 4, 1))
    days = adjusted.groupby(bars["time"].dt.normalize()).agg({"time": "last", "close": "last", "volume": "sum"})
    return days.reset_index(drop=True)


@pytest.fixture(scope="module")
def tested(bars, client, tmp_path_factory):
    return wismc_dist.backtest(bars, tmp_path_factory.mktemp("closes"), client=client, **OPTIONS)


def test_there_is_one_forecast_at_each_close_from_the_first_windows_last(tested, bars):
    table, closes = tested.forecasts, daily(bars)["time"][41:].tolist()
    assert table["time"].dt.tz_localize(None).tolist() == closes
    assert table["ends"].dt.tz_localize(None).tolist()[:-1] == closes[1:]
    assert table["horizon"].tolist()[:-1] == [42 if time.normalize() == HALF_DAY else 78 for time in closes[1:]]
    assert [*table][-3:] == ["closes", "price", "ends"]
    assert not table.filter(like="garch_").size


def test_the_rows_are_those_of_a_fit_to_the_window(tested, bars):
    fits = [
        wismc_dist.fit(days_of(bars, first, first + 42), seasonal=True, series="returns", **CELL) for first in (0, 9)
    ]
    parts = []
    for fit, later in zip(fits, [days_of(bars, 42, 50), days_of(bars, 51, 55)], strict=True):
        parts += [
            fit.forecast(horizon="close", paths=200),
            fit.forecast(later, horizon="close", every="close", paths=200),
        ]
    expected = pd.concat(parts, ignore_index=True)
    assert_frame_equal(tested.forecasts[[*expected]], expected)


@pytest.mark.slow
def test_a_daily_refit_tests_what_a_calibration_publishes(bars, client, tmp_path):
    done = wismc_dist.backtest(days_of(bars, 0, 52), client=client, horizon="close", window=42, refit_every=1, **SEARCH)
    # The second window ends on the half day. With volume, the seasons' bias is measured on other random paths.
    for first, series, tolerance in (0, "returns,volume", 0.01), (7, "returns", 1e-9):
        job = SEARCH | {"series": series, "seasonal": True, "forecast": "close"}
        run = wismc_dist.calibrate(days_of(bars, first, first + 42), tmp_path / str(first), client=client, **job)
        published = pd.read_csv(Path(run.path, "forecasts.csv")).iloc[0]
        row, figures = done.forecasts.iloc[first], published.drop(["symbol", "time", "ends"])
        assert [row["time"].isoformat(), row["ends"].isoformat()] == published[["time", "ends"]].tolist()
        assert row[figures.index].to_dict() == pytest.approx(figures.to_dict(), rel=tolerance)


def test_outcomes_hold_the_night_and_the_crash_but_not_the_split(tested, bars):
    days = daily(bars)
    moves = np.log(days["close"]).diff().shift(-1)[41:].to_numpy(copy=True)
    opening = bars.index[bars["time"] > SPLIT][0]
    moves[days["time"][41:].searchsorted(SPLIT) - 1] -= np.log(4 * bars["close"][opening] / bars["close"][opening - 1])
    np.testing.assert_allclose(tested.forecasts["log_return"], moves)
    np.testing.assert_allclose(tested.forecasts["realised_volume"], days["volume"].shift(-1)[41:])
    assert any("2024-12-05" in text and "4-for-1 split" in text for text in tested.summary()["warnings"])
    assert tested.forecasts["fhs_volatility"].max() < 0.06  # the split would make it 0.34


def test_the_rolling_mean_holds_the_opening_bar_and_knows_the_half_day(tested, bars):
    table, half_day = tested.forecasts, days_of(bars, 28, 48)
    assert table["rolling_volume"][0] == pytest.approx(daily(bars)["volume"][22:42].mean())
    assert table["rolling_volume"][6] == pytest.approx(half_day["volume"][half_day["time"].dt.hour < 13].sum() / 20)
    volume = daily(bars)["volume"]
    surprise = volume[41] / volume[21:41].mean()
    assert table["rolling_scaled_volume"][0] == pytest.approx(volume[22:42].mean() * np.sqrt(surprise))


def test_the_baselines_know_the_days_before_the_window(tested, bars):
    returns = np.log(daily(bars)["close"][:51]).diff().dropna()
    first = np.average(returns**2, weights=0.94 ** np.arange(50))
    variance = pd.Series([first, *returns**2]).ewm(alpha=0.06, adjust=False).mean().to_numpy()
    expected = -np.quantile(returns / np.sqrt(variance[:-1]), 0.05) * np.sqrt(variance[-1])
    assert tested.forecasts["fhs_var_95"][9] == pytest.approx(expected)


def test_the_crash_is_listed_everywhere_under_its_own_date(tested):
    row = tested.exceptions.query("confidence == 0.99 and position == 'long'").set_index("date").loc[CRASH]
    assert row["forecast_time"] == HALF_DAY + pd.Timedelta("12:55:00")
    assert row[["log_return", "var"]].tolist() == tested.forecasts.loc[7, ["log_return", "var_99"]].tolist()
    summary = json.loads(Path(tested.path, "summary.json").read_text())
    assert_frame_equal(
        pd.read_csv(Path(tested.path, "exceptions.csv")).drop(columns="symbol"),
        pd.DataFrame(summary["symbols"][0]["exceptions"]),
    )
    assert summary["caveat"] is None
    assert tested.pooled.to_dict("records")[2]["worst_month"] == summary["pooled"][2]["worst_month"] == "2024-12"
    assert tested.traffic_lights["zone"][0] != "green"
    page = Path(tested.path, "report.html").read_text()
    assert '<th scope="row">2024-12-02</th>' in page
    assert "Returns over 1 close, and the 99% VaR" in page
    assert tested.plot(series="var").axes[0].has_data()


@pytest.mark.slow
def test_later_bars_change_no_forecast_and_an_unfinished_day_is_no_outcome(tested, bars, client):
    changed = days_of(bars, 0, 53)[:-20].copy()
    changed.loc[days_of(bars, 49, 53).index[:-20], ["close", "volume"]] *= [1.1, 3]
    other = wismc_dist.backtest(changed, client=client, **OPTIONS)
    assert_frame_equal(*(done.forecasts[:8].drop(columns=OUTCOMES) for done in (other, tested)), rtol=1e-9)
    assert other.forecasts["log_return"].isna().tolist() == [False] * 10 + [True]
    assert any("last day stops early" in text for text in other.summary()["warnings"])


@pytest.mark.slow
def test_the_command_tests_a_plain_model_over_several_closes(wismc, bars, tmp_path):
    bars.drop(columns="volume").to_csv(tmp_path / "QQQ.csv", index=False)
    options = OPTIONS | {"horizon": "3closes", "window": 35, "refit_every": 10}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    done = wismc("backtest", tmp_path / "QQQ.csv", "--plain", "--out", tmp_path / "out", *flags)
    assert (done.status, "Basel's traffic light" in done.out, "--horizon close" in done.out) == (0, True, False)
    table, days = pd.read_parquet(tmp_path / "out" / "forecasts.parquet"), daily(bars)
    assert table["time"].dt.tz_localize(None).tolist() == days["time"][34:].tolist()
    np.testing.assert_allclose(table["log_return"][:14], np.log(days["close"]).diff(3)[37:51])
    assert table["log_return"].isna().sum() == 3
    fit = wismc_dist.fit(days_of(bars, 10, 45).drop(columns="volume"), **CELL)
    expected = fit.forecast(horizon="3closes", paths=200)
    assert_frame_equal(table[10:11][[*expected]].reset_index(drop=True), expected)
    listed = pd.read_csv(tmp_path / "out" / "exceptions.csv").query("confidence == 0.99 and log_return < -0.1")
    assert listed["date"].tolist() == ["2024-12-02", "2024-12-03", "2024-12-04"]
    assert listed["counted"].sum() == 1


def test_a_number_of_bars_between_forecasts_is_refused(wismc, tmp_path):
    done = wismc("backtest", tmp_path / "missing.csv", "--horizon=close", "--every=30", "--out", tmp_path / "out")
    assert (done.status, "Leave out --every" in done.err, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.slow
def test_real_crashes_count_and_a_real_split_does_not(real_data, client):
    spans = {"HAL": ("2019-12-15", "2020-03-20"), "TSLA": ("2020-06-15", "2020-09-10")}
    frames = {}
    for symbol, span in spans.items():
        frame = pd.read_parquet(real_data / "panels" / "us19" / f"{symbol}.parquet")
        frames[symbol] = frame[frame.iloc[:, 0].between(*span)]
    done = wismc_dist.backtest(frames, client=client, **OPTIONS | {"refit_every": 50})
    outcomes = done.forecasts.set_index(["symbol", done.forecasts["ends"].dt.strftime("%F")])["log_return"]
    assert outcomes["HAL", "2020-03-09"] == pytest.approx(-0.47, abs=0.01)
    assert 0 < outcomes["TSLA", "2020-08-31"] < 0.15
    assert [text[:4] for text in done.summary()["warnings"] if "is a likely 5-for-1 split" in text] == ["TSLA"]
