import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.nightly.conftest import DATES
from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.nightly.forecast_history import coverage

JOB = {
    "seasonal": True,
    "window": 45,
    "keep": 1,
    "states": 5,
    "decay": 0.95,
    "levels": 5,
    "replications": 2,
    "fresh": 2,
}


def test_forecasts_are_published_scored_and_flagged(quarter, client, tmp_path):
    bars, out = quarter.copy(), tmp_path / "out"
    for day in 46, 47, 48:  # each of these opens with a fall of 3%
        bars.loc[day * 390 + 5 :, "close"] *= 0.97

    def night(days, forecast=("30min", "1d")):
        bars[: days * 390].to_csv(tmp_path / "QQQ.csv", index=False)
        asked = {"forecast": forecast, "as_of": DATES[days - 1], **JOB}
        return wismc_dist.refit(inputs=tmp_path / "QQQ.csv", out=out, client=client, **asked)

    before, run = night(46, None), night(46)
    assert before.path != run.path == night(46).path
    published = pd.read_csv(f"{run.path}/forecasts.csv")
    expected = run.fit().forecast(horizon=[30, 389]).iloc[:, 2:]
    np.testing.assert_allclose(published[[*expected]], expected, rtol=1e-9)
    curve = pd.read_csv(f"{run.path}/volume_curves.csv", parse_dates=["time"])
    assert curve["time"].tolist() == bars["time"][46 * 390 : 47 * 390].tolist()

    night(47)
    night(48)
    assert "VaR breaks too often: the 99% one over 30 bars, 3 times in 3" in night(49).best["flags"][0]
    history, day = wismc_dist.refit_history(out, forecasts=True), bars[46 * 390 : 47 * 390]
    assert history["log_return"].isna().tolist() == [False] * 6 + [True] * 2
    assert history["log_return"][1] == pytest.approx(np.log(day["close"].iloc[-1] / day["close"].iloc[0]))
    assert history["realised_volume"][0] == day["volume"][1:31].sum()
    assert "VaR breaks" in wismc_dist.refit_history(out)["flags"].iloc[-2]
    assert "too often" in (out / "history.html").read_text()


def test_outcomes_that_overlap_count_once():
    days = pd.date_range("2024-01-01", periods=12).strftime("%F")
    track = pd.DataFrame(
        {"time": days[:9], "until": days[3:], "horizon": 3, "log_return": -1.0, "var_95": 0.5, "var_99": 2.0}
    ).assign(closes=0, nights_included=0)
    assert [(row.exceptions, row.outcomes, row.too_often) for row in coverage(track)] == [
        (3, 3, True),
        (0, 3, False),
    ]


def test_each_horizon_and_level_is_counted_by_itself():
    days = pd.date_range("2024-01-01", periods=5).strftime("%F")
    closes = pd.DataFrame({"time": days[:4], "until": days[1:], "horizon": [390, 210, 390, 390], "closes": 1})
    closes = closes.assign(nights_included=1, var_99=[0.5, 0.5, 2, np.nan], **{"var_97.5": [np.nan, np.nan, 0.5, 0.5]})
    bars = closes[1:2].assign(closes=0, nights_included=0, var_99=2.0)
    republished = closes[:1].assign(var_99=np.nan, **{"var_97.5": 2.0})
    track = pd.concat([closes[:1], republished, closes[1:], bars]).assign(log_return=-1.0)
    assert [(row.horizon.name, row.confidence, row.exceptions, row.outcomes) for row in coverage(track)] == [
        ("210", 0.99, 0, 1),
        ("close", 0.975, 2, 3),
        ("close", 0.99, 2, 3),
    ]


def test_a_revision_or_a_late_day_mends_the_outcomes(nights):
    def outcomes(days):
        nights.refit(as_of=DATES[days - 1])
        return pd.read_csv(nights.out / "forecast_history.csv")

    def true(day):
        close = synthetic_stock("A", 40)["close"]
        return pytest.approx(np.log(close[390 * day + 30] / close[390 * day]))

    nights.set(forecast=[30])
    nights.night(5)
    nights.deliver("A", 5, 6, change=lambda bars: bars.assign(close=bars["close"] * np.repeat([1, 0.9], [10, 380])))
    assert outcomes(6)["log_return"][0] < -0.09
    nights.deliver("A", 5, 6)
    history = outcomes(6)
    assert history["log_return"][0] == true(5)
    assert history["time"].str[:10].tolist() == ["2024-01-08", "2024-01-09", "2024-01-09"]  # both were published
    nights.deliver("A", 7, 8)
    assert outcomes(8)["log_return"][2] == true(7)
    nights.deliver("A", 6, 7)
    history = outcomes(8)
    assert history["log_return"][2] == true(6)
    assert [(row.exceptions, row.outcomes) for row in coverage(history)][1] == (0, 2)


def test_bars_of_another_length_leave_the_outcomes_alone(nights):
    nights.set(forecast=["30min"], bar="2min")
    nights.night(5)
    nights.night(6)
    before = pd.read_csv(nights.out / "forecast_history.csv")
    nights.set(forecast=["30min"])
    nights.refit(as_of=DATES[5])
    pd.testing.assert_frame_equal(pd.read_csv(nights.out / "forecast_history.csv")[:2], before)
