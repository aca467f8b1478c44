"""Old figures never pass for today's."""

import json

import numpy as np
import pandas as pd
import pytest

import wismc_dist


def rows(nights):
    table = pd.read_csv(f"{wismc_dist.open_run(nights.out).path}/forecasts.csv")
    return {row.symbol: (row.session, row.status) for row in table.itertuples()}


def stale_in_status(nights, as_of):
    return json.loads(nights.wismc("status", nights.out, "--json", f"--as-of={as_of}").out)["stale"]


def test_a_feed_that_stops_at_noon_is_stale_in_the_row_the_report_and_the_status(nights):
    nights.set(forecast=[30])
    nights.night(5, "AB")
    assert rows(nights) == dict.fromkeys("AB", ("2024-01-09", "fresh"))
    nights.deliver("A", 5, 6)
    nights.deliver("B", 5, 6, change=lambda bars: bars[:200])
    assert "Its bars stop at 2024-01-09T12:49" in nights.refit(3, "2024-01-10T02:30").err
    assert rows(nights) == {"A": ("2024-01-10", "fresh"), "B": ("2024-01-09", "stale")}
    assert "B (for 2024-01-09)" in (nights.out / nights.runs()[-1] / "report.html").read_text()
    assert stale_in_status(nights, "2024-01-10T07:00") == {"B": "2024-01-09"}
    assert "B is stale" in nights.wismc("status", nights.out, "--as-of=2024-01-10T07:00").out


@pytest.mark.parametrize("calendar", [{"calendar": "XNYS"}, {}])
def test_when_all_feeds_die_the_very_next_night_says_so(nights, calendar):
    nights.set(forecast=[30], **calendar)
    nights.night(5)
    assert stale_in_status(nights, "2024-01-09T15:59") == {}
    assert stale_in_status(nights, "2024-01-09T16:00") == {"A": "2024-01-09"}  # even if no refit runs
    for _ in range(2):
        assert "session of 2024-01-09, which is over" in nights.refit(3, "2024-01-10T02:30").err
    assert (rows(nights), len(nights.runs())) == ({"A": ("2024-01-09", "stale")}, 2)
    assert len(wismc_dist.refit_history(nights.out, forecasts=True)) == 1
    nights.night(6)
    assert rows(nights) == {"A": ("2024-01-10", "fresh")}


def test_old_days_are_stale_without_as_of(nights):
    nights.set(forecast=[30])
    nights.deliver("A", 0, 5)
    assert "give --as-of" in nights.refit(3).err


def delivered_from(nights, first, days):
    def moved(bars):
        return bars.assign(time=bars["time"] + (pd.Timestamp(first) - pd.Timestamp("2024-01-08")))

    nights.deliver("A", 4, 4 + days, "A.csv", moved)


@pytest.mark.parametrize(
    ("first", "days", "fresh", "stale", "session"),
    [
        ("2024-01-08", 5, "2024-01-16T20:59+00:00", "2024-01-16T21:00+00:00", "2024-01-16"),  # a weekend and a holiday
        ("2024-11-25", 3, "2024-11-29T12:59", "2024-11-29T13:00", "2024-11-29"),  # a holiday and a half day
    ],
)
def test_a_calendar_knows_when_the_next_session_is_over(nights, first, days, fresh, stale, session):
    nights.set(forecast=[30], calendar="XNYS")
    delivered_from(nights, first, days)
    nights.refit(0, fresh)
    nights.refit(3, stale)
    assert rows(nights) == {"A": (session, "stale")}


def test_past_the_calendars_end_a_weekend_is_no_missed_session(nights):
    nights.set(forecast=[30], calendar="XSHG")
    delivered_from(nights, "2099-01-05", 5)
    nights.refit(0, "2099-01-12T07:00")
    assert rows(nights) == {"A": ("2099-01-12", "fresh")}


def test_a_thin_stock_that_is_silent_before_the_close_is_not_stale(nights):
    def thin(bars):
        closes = np.arange(len(bars)) % 390 == 389
        return bars[closes | (np.random.default_rng(0).random(len(bars)) < 0.6)][:-2]

    nights.set(forecast=[30])
    nights.deliver("A", 0, 5, change=thin)
    nights.refit(0, "2024-01-08")


def test_as_of_hides_later_bars_and_never_goes_back(nights):
    nights.set(forecast=[30])
    nights.deliver("A", 0, 8)
    nights.refit(0, "2024-01-09T12:00")
    assert nights.runs() == ["2024-01-08_0001"]
    assert "another 'out'" in nights.refit(2, "2024-01-05").err
    assert "no date or time" in nights.refit(2, "yesterday").err
