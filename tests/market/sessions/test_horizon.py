"""Horizons, as people write them."""

from datetime import timedelta

import pandas as pd
import pytest

from wismc_dist import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND
from wismc_dist.market.durations import parse_duration
from wismc_dist.market.sessions.horizon import Horizon, Pace

NEW_YORK = Pace(MINUTE, 389)


@pytest.mark.parametrize(
    ("written", "pace", "bars"),
    [
        ("30", NEW_YORK, 30),
        ("120 seconds", NEW_YORK, 2),
        ("2 days", NEW_YORK, 778),
        ("24h", NEW_YORK, 1440),
        ("5 mins", NEW_YORK, 5),
        (timedelta(hours=2), NEW_YORK, 120),
        ("500ms", Pace(SECOND // 4, 10_000), 2),
        (pd.Timedelta("1D"), Pace(MINUTE, 1440), 1440),
        (timedelta(days=3), Pace(DAY, 1), 3),
    ],
)
def test_a_horizon_counts_its_bars(written, pace, bars):
    assert Horizon.parse(written).bars(pace) == bars


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("500ms", "500ms is no whole number of bars of 1min"),
        (pd.Timedelta("1D"), 'ambiguous.*Write "1d" for trading days, or "24h"'),
        (timedelta(seconds=59.6), "whole number of seconds"),
    ],
)
def test_what_is_ambiguous_or_no_whole_bar_is_refused(seasonal_fit, written, message):
    with pytest.raises(InputError, match=message):
        seasonal_fit.forecast(horizon=written)


def test_seconds_are_not_taken_for_days(seasonal_fit):
    assert seasonal_fit.forecast(horizon="120 seconds")["horizon"].tolist() == [2]


def test_milliseconds_are_not_taken_for_minutes():
    assert parse_duration("2000ms") == 2 * SECOND
    with pytest.raises(InputError, match="from a second to a year"):
        parse_duration("500ms")
