"""Forecasts to the close, from night to night."""

import json

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.nightly.conftest import DATES
from wismc_dist.market.synthetic import synthetic_stock

JOB = {"forecast": ["close"], "window": 12, "lags": 10}
CLOSES = synthetic_stock("A", 40)["close"].to_numpy()[389::390]
FORMAT_2 = "symbol,time,horizon,volatility,var_95,es_95,var_99,es_99,volume,volume_low,volume_high"


def history(nights):
    return wismc_dist.refit_history(nights.out, forecasts=True)


@pytest.mark.slow
def test_the_outcome_holds_the_night_but_no_split_and_no_skipped_session(nights):
    def scaled(factor):
        return lambda bars: bars.assign(close=bars["close"] * factor, volume=(bars["volume"] / factor).round())

    nights.set(**JOB)
    nights.night(12)
    nights.deliver("A", 12, 13, change=scaled(0.9))
    nights.deliver("A", 13, 14, change=scaled(0.9 / 4))
    nights.refit(as_of=DATES[12])
    assert "A likely 4-for-1 split" in nights.refit(as_of=DATES[13]).err
    assert "A likely 4-for-1 split" in (nights.out / "morning.html").read_text()
    opening = synthetic_stock("A", 40)["close"][13 * 390]
    expected = np.log([0.9 * CLOSES[12] / CLOSES[11], CLOSES[13] / opening])
    np.testing.assert_allclose(history(nights)["log_return"][:2], expected)

    nights.deliver("A", 15, 16, change=scaled(0.9 / 4))
    nights.refit(as_of=DATES[15])
    skipped = history(nights).iloc[2]
    assert (np.isnan(skipped["log_return"]), skipped["missing_sessions"]) == (True, 1)
    assert f"to the close of {DATES[14]} is not scored" in (nights.out / "morning.html").read_text()
    nights.deliver("A", 14, 15, change=scaled(0.9 / 4))
    nights.refit(as_of=DATES[15])
    mended = history(nights).iloc[2]
    assert (mended["log_return"], mended["missing_sessions"]) == (pytest.approx(np.log(CLOSES[14] / CLOSES[13])), 0)


def test_a_refit_forecasts_the_next_session_and_a_calibration_the_rest_of_the_day(nights, calibrate):
    def thin(bars):
        """It stops an hour early on every third day."""
        minute, day = np.arange(len(bars)) % 390, np.arange(len(bars)) // 390
        return bars[(minute < 330) | (day % 3 < 2)]

    nights.set(**JOB)
    nights.deliver("A", 0, 12, "A.csv", thin)
    nights.refit(as_of=DATES[11])
    single = calibrate(nights.inbox, forecast="close", series="returns")
    (own,), (tonight,) = (pd.read_csv(f"{run}/forecasts.csv").itertuples() for run in (single.path, nights.out))
    assert (own.ends[:10], own.nights_included) == (DATES[11], 0)
    assert (tonight.ends[:10], tonight.nights_included) == (DATES[12], 1)
    assert "To the close" in (nights.out.parent / "run" / "report.html").read_text()
    (asked,) = json.loads(nights.wismc("forecast", nights.out, "--horizon=close", "--json").out)["forecasts"]
    assert asked["var_99"] == pytest.approx(tonight.var_99)

    nights.deliver("A", 11, 13)  # with the rest of the day that had seemed over
    nights.refit(as_of=DATES[12])
    price = synthetic_stock("A", 40)["close"][11 * 390 + 329]
    assert history(nights)["log_return"][0] == pytest.approx(np.log(CLOSES[12] / price))


@pytest.mark.slow
def test_a_change_of_confidence_republishes_and_moves_no_column(nights):
    nights.set(**JOB)
    nights.night(12)
    nights.set(**JOB, confidence=0.975)
    nights.refit(as_of=DATES[11])
    run = wismc_dist.open_run(nights.out)
    assert run.best["status"].tolist() == ["unchanged"]
    published = pd.read_csv(f"{run.path}/forecasts.csv")
    assert ",".join(published) == f"{FORMAT_2},session,status,nights_included,closes,price,ends,var_97.5,es_97.5"
    expected = run.fit().forecast(horizon="close", confidence=0.975)
    assert published["var_97.5"][0] == pytest.approx(expected["var_97.5"][0])
    assert published["var_99"].isna().all()

    nights.deliver("A", 12, 13)
    assert nights.wismc("refit", nights.job, f"--as-of={DATES[12]}", "--confidence=0.9,0.99").status == 0
    table = pd.read_csv(nights.out / "forecast_history.csv")
    assert ",".join(table).startswith(f"run,{FORMAT_2},bar,hours,until,log_return,realised_volatility,realised_volume,")
    assert [*table][-4:] == ["var_97.5", "es_97.5", "var_90", "es_90"]
    assert table["log_return"][:2].tolist() == pytest.approx([np.log(CLOSES[12] / CLOSES[11])] * 2)
    assert "97.5%" in (nights.out / "history.html").read_text()


@pytest.mark.slow
def test_daily_bars_know_their_next_session(nights):
    days = pd.bdate_range(end="2024-01-19", periods=400).drop("2024-01-15")  # a holiday
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, len(days)).cumsum())
    bars = pd.DataFrame({"date": days, "close": prices}).set_index("date")
    bars.drop("2024-01-17").to_csv(nights.inbox / "A.csv")
    nights.set(forecast=["close", "1d", "2closes"], window=300, lags=10, calendar="XNYS")
    for day in "12", "16", "18":
        nights.refit(as_of=f"2024-01-{day}")
    closes = history(nights).query("closes == 1")
    assert closes["ends"].str[:10].tolist() == ["2024-01-16", "2024-01-17", "2024-01-19"]
    assert closes["missing_sessions"].tolist() == [0, 1, 0]
    assert closes["log_return"].iloc[0] == pytest.approx(np.log(prices[-4] / prices[-5]))
    assert history(nights).query("closes == 2")["missing_sessions"].tolist() == [1, 1, 0]
    assert "leaves out" not in (nights.out / "morning.html").read_text()
    printed = json.loads(nights.wismc("forecast", nights.out, "--horizon=1d", "--json", "--as-of=2024-01-18").out)
    assert [(row["status"], row["volume"]) for row in printed["forecasts"]] == [("fresh", None)]


@pytest.mark.slow
def test_times_with_offsets_and_no_zone_are_scored(nights):
    def zoned(bars):
        return bars.assign(time=bars["time"].dt.strftime("%FT%T-05:00"))

    nights.set(**JOB)
    nights.deliver("A", 0, 13, "A.csv", zoned)
    for day in 11, 12:
        nights.refit(as_of=DATES[day])
    assert history(nights)["log_return"][0] == pytest.approx(np.log(CLOSES[12] / CLOSES[11]))
