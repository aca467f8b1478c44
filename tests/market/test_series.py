import numpy as np
import pandas as pd
import pytest

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.series import series_of
from wismc_dist.market.sessions.hours import trading_days
from wismc_dist.market.sessions.shaping import Shaping, shape


def bars_at(minutes, price=None, volume=None, length=MINUTE):
    time = np.array(minutes, np.int64) * MINUTE
    price = np.arange(1.0, len(time) + 1) if price is None else np.array(price, float)
    return Bars("X", time, None, price, None if volume is None else np.array(volume, float), length)


def daily(minutes, days=5):
    return bars_at([day * 1440 + minute for day in range(days) for minute in minutes])


def test_missing_bars_zero_volumes_and_breaks():
    series = series_of(bars_at([0, 1, 3, 4, 5, 100, 101], [1, 2, 4, 4, 8, 99, 33], [10, 20, 60, 0, 30, 0, 5]))
    assert np.exp(series.values["returns"]) == pytest.approx([2, 1, 2, 1, 2, 1 / 3])
    assert np.exp(series.values["volume"]) == pytest.approx([2, 1, 3, 1, 0.5, 1])
    assert (series.breaks, series.filled) == (1, 1)


@pytest.mark.parametrize(("gap", "breaks"), [(30, 0), (31, 1)])
def test_a_gap_over_thirty_minutes_is_a_break(gap, breaks):
    assert series_of(bars_at([0, 1, 1 + gap])).breaks == breaks


def test_daily_bars_form_one_stretch():
    series = series_of(bars_at(np.array([0, 1, 4, 30]) * 1440, length=DAY))
    assert (len(series.values["returns"]), series.breaks, series.filled) == (3, 0, 0)


def test_a_short_pause_that_recurs_is_a_break():
    series = series_of(daily([*range(540, 615), *range(630, 690)]))
    assert (series.breaks, series.filled) == (9, 0)


@pytest.mark.parametrize(
    ("hours", "kept", "breaks"),
    [("09:30-16:00", 390, 4), ("09:00-10:15,10:20-11:00", 115, 9), ("22:00-02:00", 240, 5), ("00:00-24:00", 1440, 0)],
)
def test_hours_keep_their_start_but_not_their_end(hours, kept, breaks):
    shaping = Shaping(hours=hours)
    bars = shape(daily(range(1440)), shaping)
    assert (len(bars), screened_series(bars, shaping).breaks) == (5 * kept, breaks)


def test_hours_that_miss_the_data_say_what_it_covers():
    with pytest.raises(InputError, match="the data covers 14:30-21:00"):
        shape(daily(range(870, 1260)), Shaping(hours="02:00-03:00"))


def test_a_session_across_midnight_is_one_trading_day():
    assert np.bincount(trading_days(daily(range(1200, 1700)))[0]).tolist() == [500] * 5


def test_resampling_agrees_with_pandas(stock):
    frame = stock.set_index("time")
    bars = bars_at(frame.index.to_numpy("M8[m]").astype(int), frame["close"], frame["volume"])
    coarse = shape(bars, Shaping(bar="5min"))
    expected = frame.resample("5min").agg({"close": "last", "volume": "sum"}).dropna()
    assert np.array_equal(coarse.price, expected["close"])
    assert np.array_equal(coarse.volume, expected["volume"])
    assert np.array_equal(pd.to_datetime(coarse.time), expected.index)


def test_a_century_of_gap_is_never_filled():
    bars = bars_at([0, 1, *range(500_000, 55_000_000, 500_000)])
    assert series_of(bars).filled == 0
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        series_of(bars, gap=366 * DAY)


@pytest.mark.parametrize(("bar", "returns"), [("1h", 6), ("4h", 1)])
def test_a_resampled_bar_that_starts_before_the_open_is_no_break(bar, returns):
    shaping = Shaping(hours="09:30-16:00", bar=bar)
    series = screened_series(shape(daily(range(570, 960)), shaping), shaping)
    assert (len(series.day), series.breaks) == (5 * returns, 4)
