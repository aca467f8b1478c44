"""Volume curves: what they cover, what they sum to, and what may and may not move them."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from wismc_dist import InputError
from wismc_dist.forecasting.volume_curve import curves
from wismc_dist.market.sessions.horizon import Horizon

pytestmark = pytest.mark.filterwarnings("ignore::wismc_dist.WismcWarning")  # of the faults that are put in
DAY, ELEVEN = 390, 90  # in bars


def rest(fit, bars):
    return fit.update(bars).volume_curve(horizon="close")


def scaled(bars, rows, factor):
    volume = bars["volume"].to_numpy(copy=True)
    volume[rows] *= factor
    return bars.assign(volume=volume)


def apart(curve, other):
    """The most by which two orders that follow the curves differ, as a share of the order."""
    return np.abs(np.cumsum(curve["share"].to_numpy() - other["share"].to_numpy())).max()


def on(bars, date):
    return bars[bars["time"].dt.normalize() == date]


def five_minute_bars(calendar, first, last, rush=(200, 400, 800)):
    """Synthetic bars of about 100 shares, with a rush in each day's last three. A half day is quieter."""
    exchange, random = exchange_calendars.get_calendar(calendar), np.random.default_rng(0)
    times = exchange.trading_index(first, last, "5min", intervals=False).tz_convert(exchange.tz).tz_localize(None)
    to_close = pd.Series(times).groupby(times.date).cumcount(ascending=False).to_numpy()
    extra = np.append(rush[::-1], 0)[np.minimum(to_close, len(rush))]
    is_half = times.normalize().isin(exchange.early_closes)
    volume = np.where(is_half, 0.85 * (100 + 0.7 * extra), 100 + extra) * random.lognormal(0, 0.1, len(times))
    close = 100 * np.exp(random.normal(0, 1e-3, len(times)).cumsum())
    return pd.DataFrame({"time": times, "close": close, "volume": volume})


@pytest.fixture(scope="module", params=[("XNYS", "2024-11-29"), ("XHKG", "2024-12-24")], ids=["New York", "Hong Kong"])
def before_half_day(request):
    """A fit that ends on the eve of a half day, that day's bars, and the next day's."""
    calendar, date = request.param[0], pd.Timestamp(request.param[1])
    bars = five_minute_bars(calendar, date - pd.Timedelta("85D"), date + pd.Timedelta("6D"))
    fit = wismc_dist.fit(bars[bars["time"] < date], calendar=calendar, states=3, levels=3, seasonal=True)
    after = bars[bars["time"] > date + pd.Timedelta("1D")]
    return fit, on(bars, date), on(after, after["time"].iloc[0].normalize())


@pytest.mark.parametrize(
    ("known", "horizon", "rows"),
    [
        (ELEVEN, "close", range(ELEVEN, DAY)),
        (DAY - 1, "close", [DAY - 1]),
        (DAY, "close", range(DAY, 2 * DAY)),
        (ELEVEN, 30, range(ELEVEN, ELEVEN + 30)),
        (DAY - 10, "30min", [*range(DAY - 10, DAY), *range(DAY + 1, DAY + 21)]),
        (DAY - 10, "2closes", range(DAY - 10, 2 * DAY)),
    ],
)
def test_a_curve_has_the_bars_of_its_horizon_and_sums_to_the_forecast(seasonal_fit, later, known, horizon, rows):
    fit = seasonal_fit.update(later[:known])
    curve, forecast = fit.volume_curve(horizon=horizon), fit.forecast(horizon=horizon, paths=100)
    assert list(curve) == ["symbol", "time", "volume", "share"]
    assert curve["time"].tolist() == later["time"].iloc[list(rows)].tolist()
    assert curve["volume"].sum() == pytest.approx(forecast["volume"][0])
    np.testing.assert_allclose(curve["share"], curve["volume"] / forecast["volume"][0])


def test_with_no_horizon_it_is_the_next_day(seasonal_fit, later):
    assert_frame_equal(seasonal_fit.volume_curve(), seasonal_fit.volume_curve(horizon="close"))
    assert seasonal_fit.update(later[:ELEVEN]).volume_curve()["time"].tolist() == later["time"][DAY : 2 * DAY].tolist()


@pytest.mark.parametrize(
    ("horizon", "cause"), [("noon", "neither a number"), (0, "neither"), ([5, 30], "one horizon"), ("99d", "too long")]
)
def test_a_bad_horizon_is_refused(seasonal_fit, horizon, cause):
    with pytest.raises(InputError, match=cause):
        seasonal_fit.volume_curve(horizon=horizon)


def test_later_bars_change_no_earlier_curve(seasonal_fit, later):
    tracker = seasonal_fit.update(scaled(later, slice(3 * DAY + ELEVEN, None, 7), 20))._tracker  # noqa: SLF001
    known = np.array([ELEVEN, 2 * DAY, 3 * DAY + ELEVEN])
    reach = tracker.forecaster.reach(tracker.origins_at(known - 1), Horizon.parse("close"))
    for count, curve in zip(known, curves(tracker, reach), strict=True):
        np.testing.assert_allclose(curve.volume, rest(seasonal_fit, later[:count])["volume"], rtol=1e-9)


def test_updating_in_steps_equals_updating_at_once(seasonal_fit, later):
    bars, fit = scaled(later[: 2 * DAY + ELEVEN], 400, 1e6), seasonal_fit
    for start in range(0, len(bars), 200):
        fit = fit.update(bars[start : start + 200])
    assert_frame_equal(fit.volume_curve(horizon="close"), rest(seasonal_fit, bars), rtol=1e-9)


def test_a_busy_morning_lifts_the_rest_and_most_of_all_the_next_minutes(seasonal_fit, later):
    morning = later[:ELEVEN]
    lift = rest(seasonal_fit, scaled(morning, slice(60, None), 2))["volume"] / rest(seasonal_fit, morning)["volume"]
    assert lift.is_monotonic_decreasing
    assert 1 < lift.iloc[-1] < lift[0] / 1.3
    assert lift[0] < 2


@pytest.mark.parametrize("row", [0, 30, ELEVEN - 1])
def test_one_huge_print_cannot_decide_the_curve(seasonal_fit, later, row):
    clean, faulty = rest(seasonal_fit, later[:ELEVEN]), rest(seasonal_fit, scaled(later[:ELEVEN], row, 1e6))
    assert faulty["volume"].sum() == pytest.approx(clean["volume"].sum(), rel=0.25)
    assert apart(faulty, clean) < 0.02


@pytest.mark.parametrize(("rows", "factor"), [(0, 1e6), (200, 1e6), (slice(0, 200), 0), (slice(None), 0)])
def test_a_print_or_a_dead_feed_leaves_the_next_days_shape(seasonal_fit, later, rows, factor):
    assert apart(rest(seasonal_fit, scaled(later[:DAY], rows, factor)), rest(seasonal_fit, later[:DAY])) < 0.01


def test_a_dead_or_missing_morning_still_gives_a_curve(seasonal_fit, later):
    clean = rest(seasonal_fit, later[:ELEVEN])
    for morning in scaled(later[:ELEVEN], slice(None), 0), later[ELEVEN - 1 : ELEVEN]:
        curve = rest(seasonal_fit, morning)
        assert curve["time"].equals(clean["time"])
        assert 0.2 < curve["volume"].sum() / clean["volume"].sum() < 2
        assert apart(curve, clean) < 0.08


def test_the_shape_follows_recent_days(seasonal_fit, later):
    """Ten of the 20 recent days have three times the volume in their last half hour, and those 20 weigh a half."""
    changed = scaled(later, np.arange(len(later)) % DAY >= DAY - 30, 3)
    before, after = (rest(seasonal_fit, bars)["share"][-30:].sum() for bars in (later, changed))
    on_changed_days = 3 * before / (1 + 2 * before)
    assert after == pytest.approx(0.75 * before + 0.25 * on_changed_days, rel=0.05)


def test_a_half_day_has_its_closing_rush(before_half_day):
    fit, half_day, _ = before_half_day
    curve = fit.volume_curve()
    assert curve["time"].dt.tz_localize(None).tolist() == half_day["time"].tolist()
    np.testing.assert_allclose(curve["volume"][:-3], 85, rtol=0.1)
    np.testing.assert_allclose(curve["volume"][-3:], [204, 323, 561], rtol=0.1)


def test_the_rush_of_a_half_day_is_forecast_and_is_no_news(before_half_day):
    fit, half_day, next_day = before_half_day
    for left, expected in (4, 85 + 204 + 323 + 561), (1, 561):
        known = fit.update(half_day[:-left])
        forecast = known.forecast(horizon="close", paths=100)["volume"][0]
        assert known.volume_curve(horizon="close")["volume"].sum() == pytest.approx(forecast)
        assert forecast == pytest.approx(expected, rel=0.1)

    last = half_day[-1:]
    auction = last.assign(time=last["time"] + pd.Timedelta("5min"), volume=5000.0)
    curve = rest(fit, pd.concat([half_day, auction]))
    assert curve["time"].dt.tz_localize(None).tolist() == next_day["time"].tolist()
    np.testing.assert_allclose(curve["volume"][:-3], 100, rtol=0.1)


@pytest.mark.parametrize("before_half_day", [("XHKG", "2024-12-24")], indirect=True, ids=["Hong Kong"])
@pytest.mark.parametrize("known", [12, 30])
def test_the_rest_of_a_day_runs_over_lunch(before_half_day, known):
    fit, half_day, day = before_half_day
    fit = fit.update(half_day).update(day[:known])
    curve = fit.volume_curve(horizon="close")
    assert curve["time"].dt.tz_localize(None).tolist() == day["time"][known:].tolist()
    assert curve["volume"].sum() == pytest.approx(fit.forecast(horizon="close", paths=100)["volume"][0])
    np.testing.assert_allclose(curve["volume"][:-3], 100, rtol=0.15)


@pytest.mark.slow
def test_a_real_half_day_has_about_the_rush_that_was_expected(real_data):
    bars = pd.read_parquet(real_data / "panels" / "us25" / "GS.parquet")
    curve = wismc_dist.fit(bars[bars["datetime"] < "2025-07-03"], calendar="XNYS", seasonal=True).volume_curve()
    real = bars.set_index("datetime")["volume"]["2025-07-03 09:30":"2025-07-03 12:59"]
    assert curve["share"][-30:].sum() == pytest.approx(real["2025-07-03 12:30":].sum() / real.sum(), rel=0.25)
