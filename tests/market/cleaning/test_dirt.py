"""Dirty rows, and guesses that could be wrong."""

import numpy as np
import pandas as pd
import pytest

from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.sessions.shaping import Shaping, shape


def table(*rows, header="time,close,volume"):
    return "\n".join([header, *rows]) + "\n"


def minutes(*cells, day="2024-03-04", separator=","):
    return [f"{day} 10:{minute:02}{separator}{cell}" for minute, cell in enumerate(cells)]


def notes_of(bars):
    return " ".join(note.text for note in screened_series(bars, Shaping()).notes)


def test_exact_duplicates_and_missing_prices_are_dropped_and_counted(read_text):
    rows = minutes("5,1", ",2", "0,3", "-1,4", "N/A,5", "6,")
    bars = read_text(table(*rows, rows[0], "Total,,15"))
    assert (bars.price.tolist(), bars.volume.tolist()) == ([5, 6], [1, 0])
    assert all(words in notes_of(bars) for words in ("1 exact duplicates", "Left out 4 rows", "Filled 4"))


@pytest.mark.parametrize(
    ("text", "message", "options", "prices"),
    [
        (
            table(*minutes("5,1", "6,1"), "", *minutes("7,1")),
            "line 2 and line 5 are both for",
            {"rows": "trades"},
            [7, 6],
        ),
        (table(*minutes("5,1", day="03/04/2024")), "--date-order dmy or --date-order mdy", {"date_order": "dmy"}, [5]),
        (
            table(*minutes("1,234\t5", separator="\t"), header="time\tclose\tvolume"),
            "--decimal",
            {"decimal": "."},
            [1234],
        ),
        (table(*minutes("5,6"), header="time,left,right"), "--price-column", {"price_column": "right"}, [6]),
        (table(*minutes("5,6,1"), header="time,close,close,volume"), "--price-column", {"price_column": 3}, [6]),
        (
            table(*minutes("5,1,9"), header="time,close,volume a,volume b"),
            "--volume-column",
            {"volume_column": "volume b"},
            [5],
        ),
        ("\n".join(minutes("5,5.01", "5.1,5.11")), "--price-column", {"price_column": 3}, [5.01, 5.11]),
        (table("2024|064|1000,5,1"), "--time-format", {"time_format": "%Y|%j|%H%M"}, [5]),
    ],
)
def test_what_nothing_settles_stops_and_names_the_flag_that_does(read_text, text, message, options, prices):
    assert message in read_text(text).reason
    assert read_text(text, **options).price.tolist() == prices


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*minutes("5,1", "x,1", "5,1")], "line 3 has 'x' under 'close', which is no number"),
        ([*minutes("5,1", "5,1", "5,1"), "2024-02-30 10:00,5,1"], "line 5 has '2024-02-30 10:00'"),
        ([*minutes("5,1", "5,1", "5,1"), "2124-03-04 10:04,5,1"], "mistyped year"),
        ([*minutes("5,1", "5,1,234", "5,1", "5,1")], "line 3 has 4 cells"),
        ([*minutes("5,25,1", "5,5,1")], "commas inside numbers"),
        ([*minutes("5,1", '"5,1', "5,1", "5,1")], "quotation marks"),
        ([*minutes("5,1", "5,1"), "2024-03-04 10:02+01:00,5,1"], "no time like the others"),
        (["yesterday,5,1", *minutes("5,1", "5,1")], "line 2 has 'yesterday'"),
        ([], "no rows with a time"),
    ],
)
def test_a_bad_row_is_refused_by_line(read_text, rows, message):
    assert message in read_text(table(*rows)).reason


def test_three_digits_after_a_mark_are_settled_by_the_small_numbers(read_text):
    rows = minutes("12;950", *["13;1.200"] * 40, separator=";")
    assert read_text(table(*rows, header="time;close;volume")).volume.tolist() == [950] + [1200] * 40


def test_offsets_that_change_with_daylight_saving(read_text):
    time = pd.date_range("2024-11-03 00:30", periods=150, freq="min", tz="America/New_York")
    frame = pd.DataFrame({"time": time, "close": np.arange(1.0, 151)})
    naive = frame.assign(time=time.tz_localize(None)).to_csv(index=False)
    assert "--source-timezone" in read_text(naive).reason
    for bars in read_text(frame.to_csv(index=False)), read_text(naive, source_timezone="America/New_York"):
        assert np.array_equal(bars.time, time.as_unit("ns").asi8)
        assert len(shape(bars, Shaping(hours="01:00-02:00"))) == 120
        assert len(shape(bars, Shaping(hours="06:00-06:10", timezone="UTC"))) == 10


def test_splits_and_bad_prints_are_flagged_and_kept(read, stock):
    close = stock["close"].to_numpy().copy()
    close[100] *= 1.25
    close[3900:] /= 2
    (bars,) = read(stock.assign(close=close))
    assert np.array_equal(bars.price, close)
    assert "three bars: +25% at 2024-01-02T11:10:00. " in notes_of(bars)
    assert "jump of -50% at 2024-01-16T09:30:00 is a likely 2-for-1 split" in notes_of(bars)
    assert not any(note.warning for note in screened_series(*read(stock), Shaping()).notes)


def test_sparse_extended_hours_get_a_suggestion(read, stock):
    late = stock.groupby(stock["time"].dt.date).head(240).sample(frac=0.1, random_state=0)
    (bars,) = read(pd.concat([stock, late.assign(time=late["time"] + pd.Timedelta(minutes=390))]))
    assert "Try --hours 09:30-16:00." in notes_of(bars)


@pytest.mark.parametrize("spoil", [lambda bars: bars.drop(columns="volume"), lambda bars: bars.assign(volume=0)])
def test_with_no_usable_volume_returns_are_calibrated_alone(calibrate, stock, spoil):
    summary = calibrate(spoil(stock)).summary()
    assert [row["series"] for row in summary["results"]] == ["returns"]
    assert "returns are modelled alone" in summary["symbols"][0]["warnings"][0]


def test_two_spellings_of_a_symbol_do_not_split_it_silently(read_text):
    assert "spelled otherwise" in read_text(table(*minutes("5,AB", "5,ab.", "5,AB"), header="time,close,symbol")).reason
    assert len(read_text(table(*minutes("5,\u00c9", "5,E\u0301 "), header="time,close,symbol"))) == 2


def test_a_twelve_hour_clock_needs_its_am_and_pm(read_text, assert_true, stock):
    bars, time = stock[:800], stock["time"][:800].dt
    table = bars.assign(date=time.strftime("%d-%b-%y"), time=time.strftime("%I:%M"), half=time.strftime("%p"))
    assert_true(read_text(table.to_csv()), bars)
    assert "24-hour clock" in read_text(table.drop(columns="half").to_csv()).reason


def test_an_illiquid_stock_is_advised_longer_bars_and_not_other_hours(read, stock):
    notes = notes_of(*read(stock.sample(frac=0.06, random_state=0)))
    assert "Try a longer --bar" in notes
    assert "--hours" not in notes
