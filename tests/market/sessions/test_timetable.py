"""The coming days of synthetic markets whose hours or weekdays change."""

import warnings

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import wismc_dist
from wismc_dist.fitted.loading import load_model
from wismc_dist.forecasting import coming_days
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import MINUTE, Bars
from wismc_dist.market.sessions.horizon import Horizon, Pace
from wismc_dist.market.sessions.hours import day_start
from wismc_dist.market.sessions.shaping import Shaping, shape
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record, write_record

ONE_CELL = {"states": 3, "decay": 0.9, "levels": 3, "seasonal": True}


def minutes(calendar, first, last, side="left"):
    rules = exchange_calendars.get_calendar(calendar, start=first, end=last, side=side)
    return rules.minutes.tz_convert(rules.tz)


def currency(first="2024-04-07 21:00", last="2024-06-14 20:59", bar="5min"):
    times = pd.date_range(first, last, freq=bar, tz="UTC")
    return times[(times + pd.Timedelta("3h")).day_of_week < 5]


def bars_at(times, length=MINUTE):
    time = times.as_unit("ns").asi8
    return Bars("X", time, np.zeros(len(time), np.int32), np.ones(len(time)), None, length)


def timetable_of(times, **options):
    shaping = Shaping(**options)
    return Timetable.of(TradingDays(shape(bars_at(times), shaping), shaping))


def coming(timetable, days):
    span = range(timetable.last_day + 1, int(timetable.dates(days)[-1]) + 1)
    return pd.to_datetime(timetable.bars(span).time, unit="s", utc=True).tz_convert(timetable.zone)


def hours(times):
    days = pd.Series(times).groupby(times.strftime("%F"))
    return {day: f"{own.iloc[0]:%H:%M}-{own.iloc[-1]:%H:%M} {len(own)}" for day, own in days}


def store_of(run):
    return Results.open(Location.of(run.path)).symbol(None)


def frame(times):
    random = np.random.default_rng(0)
    price = 3000 * np.exp(np.cumsum(5e-4 * random.standard_t(5, len(times))))
    return pd.DataFrame({"time": times, "close": price, "volume": random.lognormal(7, 0.2, len(times)).round()})


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    ("calendar", "first", "last", "until", "options"),
    [
        pytest.param("XTKS", "2024-06-03", "2024-11-29", "2025-01-31", {}, id="a later close in the data"),
        pytest.param("XTKS", "2024-06-03", "2024-10-18", "2024-11-29", {}, id="a later close to come"),
        pytest.param("XKRX", "2024-06-03", "2024-10-31", "2025-01-10", {}, id="a late session", marks=pytest.mark.slow),
        pytest.param("XTAE", "2025-08-03", "2025-12-18", "2026-02-27", {}, id="a new weekend to come"),
        pytest.param("XTAE", "2025-08-03", "2026-01-16", "2026-02-27", {}, id="a new weekend in the data"),
        pytest.param("XBOM", "2024-10-01", "2025-01-24", "2025-02-07", {}, id="a Saturday"),
        pytest.param("XNYS", "2024-06-03", "2024-10-25", "2025-03-21", {"timezone": "UTC"}, id="UTC"),
        pytest.param("XNYS", "2024-06-03", "2024-12-13", "2025-03-21", {"timezone": "UTC"}, id="UTC, mixed"),
        pytest.param("CMES", "2024-08-01", "2024-10-25", "2024-12-31", {}, id="overnight"),
    ],
)
def test_the_coming_bars_are_the_calendars(calendar, first, last, until, options, side):
    known, later = minutes(calendar, first, last, side), minutes(calendar, first, until, side)
    timetable = timetable_of(known, calendar=calendar, stamps="end" if side == "right" else "start", **options)
    expected = later[len(known) :]
    assert np.array_equal(coming(timetable, 110)[: len(expected)], expected)


@pytest.mark.parametrize(("last", "returns"), [("2024-10-30", 298), ("2024-11-01", 328), ("2024-11-29", 328)])
def test_a_day_has_the_hours_of_the_next_session(last, returns):
    timetable = timetable_of(minutes("XTKS", "2024-06-03", last), calendar="XTKS")
    assert Pace.of(MINUTE, timetable.usual_weeks).bars_a_day == returns


def test_a_half_day_is_not_the_usual_day():
    timetable = timetable_of(minutes("XNYS", "2024-08-01", "2024-12-23"), calendar="XNYS")
    assert sorted(map(len, timetable.week)) == [0, 0, 390, 390, 390, 390, 390]


@pytest.mark.parametrize(
    ("given", "expected"), [("09:00-15:31", "09:00-15:30 332"), ("10:00-15:10", "10:00-15:09 251")]
)
def test_auctions_move_with_the_close_inside_the_hours(given, expected):
    times = minutes("XTKS", "2024-06-03", "2024-11-01", "both")
    assert hours(coming(timetable_of(times, calendar="XTKS", hours=given), 1)) == {"2024-11-05": expected}


@pytest.mark.parametrize(
    ("given", "half_day"), [("09:30-16:00", "09:30-12:59 210"), ("09:30-16:01", "09:30-13:00 211")]
)
def test_hours_that_include_the_close_keep_it_on_a_half_day(given, half_day):
    timetable = timetable_of(minutes("XNYS", "2024-08-01", "2024-11-26"), calendar="XNYS", hours=given)
    assert hours(coming(timetable, 2)) == {"2024-11-27": "09:30-15:59 390", "2024-11-29": half_day}


def test_hours_in_utc_that_hold_both_seasons_add_no_bars():
    times = minutes("XNYS", "2024-11-04", "2025-03-06")
    timetable = timetable_of(times, calendar="XNYS", timezone="UTC", hours="13:30-21:00")
    assert hours(coming(timetable, 2)) == {"2025-03-07": "14:30-20:59 390", "2025-03-10": "13:30-19:59 390"}


def test_a_pause_that_the_calendar_lacks_follows_the_exchanges_clock():
    times = minutes("XNYS", "2024-06-03", "2024-11-01")
    times = coming(timetable_of(times[times.hour != 12], calendar="XNYS", timezone="UTC"), 1)
    assert hours(times) == {"2024-11-04": "14:30-20:59 330"}
    assert 17 not in times.hour


def test_past_the_calendar_the_weekdays_are_the_datas():
    last = exchange_calendars.get_calendar("XSHG").bound_max()
    timetable = timetable_of(minutes("XSHG", last - pd.Timedelta("120D"), last - pd.Timedelta("7D")), calendar="XSHG")
    dates = timetable.dates(20)
    later = dates[dates.astype("M8[D]") > last]
    assert np.array_equal(later.astype("M8[D]"), pd.bdate_range(last + pd.Timedelta("1D"), periods=len(later)))
    assert not timetable.warnings(dates[:2])
    assert f"XSHG ends with {last.year}" in timetable.warnings(dates)[0]


@pytest.mark.slow
def test_forecasts_and_curves_past_the_calendar_have_a_warning(calibrate):
    last = exchange_calendars.get_calendar("XSHG").bound_max()
    times = minutes("XSHG", last - pd.Timedelta("200D"), last)[:-120]  # to the last day's lunch
    tracker = Tracker.of(load_model(store_of(calibrate(frame(times), calendar="XSHG", **ONE_CELL))))
    forecaster = tracker.forecaster
    soon, today, beyond = (forecaster.reach(tracker.origins(), Horizon.parse(bars)) for bars in (5, 119, 120))
    assert not coming_days.for_forecasts(forecaster, [today])
    assert "XSHG ends with" in coming_days.for_forecasts(forecaster, [soon, beyond])[0]
    assert "XSHG ends with" in coming_days.for_volume_curve(tracker)[0]
    assert not coming_days.for_volume_curve(tracker, Horizon.parse("close"))


def test_a_later_close_reaches_days_curves_and_forecasts():
    fit = wismc_dist.fit(frame(minutes("XTKS", "2024-06-03", "2024-11-29")), calendar="XTKS", **ONE_CELL)
    for table in fit.simulate(days=1), fit.volume_curve():
        assert hours(pd.DatetimeIndex(table["time"])) == {"2024-12-02": "09:00-15:29 330"}
    assert fit.forecast(horizon="1d", paths=200)["horizon"][0] == 328


@pytest.mark.parametrize(
    ("calendar", "options", "close"), [("XTKS", {}, "14:59"), ("XNYS", {"timezone": "UTC"}, "15:59")]
)
def test_new_hours_keep_one_closing_rush(calendar, options, close):
    times = minutes(calendar, "2024-06-03", "2024-11-01")
    bars = frame(times)
    bars.loc[times.strftime("%H:%M") == close, "volume"] *= 30
    fit = wismc_dist.fit(bars, calendar=calendar, **options, **ONE_CELL)
    with pytest.warns(wismc_dist.WismcWarning, match="never had"):
        days = fit.simulate(days=1, paths=20)
    with warnings.catch_warnings(action="ignore"):
        curve = fit.volume_curve()
    for volume in days.groupby("bar")["volume"].median(), curve["volume"]:
        assert np.flatnonzero(volume > 5 * volume.median()).tolist() == [len(curve) - 1]
    assert curve["volume"].median() == pytest.approx(bars["volume"].median(), rel=0.1)


@pytest.mark.parametrize(
    ("times", "start"),
    [
        pytest.param(currency(bar="min"), 21 * 60, id="Sunday evening"),
        pytest.param(currency(bar="min") + pd.Timedelta("1min"), 21 * 60 + 1, id="stamped at the end"),
        pytest.param(currency(bar="min") + pd.Timedelta("10h"), 7 * 60, id="until Saturday morning"),
        pytest.param(currency(bar="min") + pd.Timedelta("3h"), 0, id="Monday to Friday"),
        pytest.param(pd.date_range("2024-01-01", "2024-03-01", freq="min").delete(range(900, 3000)), 0, id="an outage"),
    ],
)
def test_a_market_with_no_daily_pause_begins_its_days_with_its_week(times, start):
    assert day_start(bars_at(times)) == start * MINUTE


def test_sunday_evening_is_part_of_monday():
    fit = wismc_dist.fit(frame(currency()), **ONE_CELL)
    assert np.array_equal(fit.simulate(days=5)["time"], currency("2024-06-16 21:00", "2024-06-21 20:59"))
    assert np.array_equal(fit.volume_curve()["time"], currency("2024-06-16 21:00", "2024-06-17 20:59"))
    assert fit.forecast(horizon="1d", paths=200)["horizon"][0] == 288


@pytest.mark.slow
def test_a_run_with_no_start_on_record_keeps_midnight_and_warns(calibrate):
    store = store_of(calibrate(frame(currency()), **ONE_CELL))
    record = read_record(store.place / "days")
    assert record.attrs.pop("day_start") == read_days(store)[0].start == 21 * 60 * MINUTE
    variables = {
        name: (("profile", "slot") if name == "profiles" else ("day_bar",), values)
        for name, values in record.arrays.items()
    }
    write_record(store.place / "days", record.attrs, variables)
    days = read_days(store)[0]
    assert days.start == 0
    timetable = Timetable.of(days)
    assert "36 bars from Sunday 2024-06-16 21:00 count as a trading day" in timetable.warnings(timetable.dates(5))[0]
