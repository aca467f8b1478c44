"""Guesses that the data must bear out: times, instruments, pace and sessions."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pytest

from tests.market.warned import warnings_of
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.reading.symbol_names import symbol_in
from wismc_dist.market.sessions.shaping import Shaping, shape
from wismc_dist.market.synthetic import synthetic_stock


@pytest.mark.parametrize(
    ("written", "options"),
    [
        (lambda since: since, {}),
        (lambda since: since * 1000, {}),
        (lambda since: pd.to_datetime(since, unit="s").dt.strftime("%H.%M.%S"), {}),
        (lambda since: pd.to_datetime(since, unit="s").dt.strftime("%Hh%M"), {"time_format": "%Hh%M"}),
        (lambda since: pd.to_datetime(since, unit="s").dt.strftime("1900-01-01 %T"), {}),
    ],
)
def test_a_time_with_no_date_takes_the_one_in_the_name(read_text, assert_true, stock, written, options):
    day = stock[:390]
    text = day.assign(time=written((day["time"] - pd.Timestamp("2024-01-02")).dt.total_seconds().astype(int))).to_csv(
        index=False
    )
    assert_true(read_text(text, "AAA_2024-01-02.csv", **options), day)
    assert read_text(text, **options).reason


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        ("Time[G]", "10"),
        ("time (ET)", "15"),
        ("time UTC+8", "02"),
        ("time", "09"),
        ("Time (EET)", "08"),
        ("time_et", "15"),
    ],
)
def test_a_zone_in_the_header_counts(read_text, stock, header, hour):
    bars = read_text(stock[:9].rename(columns={"time": header}).to_csv(index=False), timezone="Europe/Rome")
    assert shape(bars, Shaping(timezone="Europe/Rome")).stamp(0)[11:13] == hour


def test_yesterdays_close_is_no_price_and_quotes_give_their_middle(read_text, assert_true, truth):
    assert_true(read_text(truth.rename(columns={"close": "ltp"}).assign(close=1234.0).to_csv(index=False)))
    assert "does not move" in read_text(truth.assign(x=truth["close"], close=1234.0).to_csv(index=False)).reason
    quotes = truth[["time", "low", "high"]].set_axis(["time", "Bid", "Ask"], axis=1)
    assert read_text(quotes.to_csv(index=False)).price == pytest.approx((truth["low"] + truth["high"]) / 2)


@pytest.mark.parametrize("order", [["time"], ["x", "time"]])
def test_a_column_that_parts_the_prices_is_the_symbol(read, order):
    stocks = [
        synthetic_stock(name, 1, price).rename(columns={"symbol": "x"}) for name, price in {"P": 100, "Q": 104}.items()
    ]
    rows = pd.concat(stocks).sort_values(order).assign(side=np.resize(["buy", "sell", "buy"], 780))
    assert [bars.price.tolist() for bars in read(rows)] == [own["close"].tolist() for own in stocks]
    assert "--rows trades" not in read(rows.drop(columns="x"))[0].reason
    assert "jumping between levels" in warnings_of(*read(rows.drop(columns="x"), rows="trades"))


def test_a_change_of_contract_between_files_is_a_break(calibrate, stock, tmp_path):
    for number, part in enumerate([stock[:3000], stock[3000:]]):
        part.assign(instrument_id=number, close=part["close"] + 5 * number).to_csv(
            tmp_path / f"AAA_{number}.csv", index=False
        )
    read = calibrate(sorted(tmp_path.glob("*.csv")), series="returns").fit().filter()
    assert read["after_break"].sum() == 21
    assert read["after_break"][3000]


def test_another_stock_never_replaces_one(read, wismc, stock, tmp_path):
    stock.to_csv(tmp_path / "1.csv", index=False)
    synthetic_stock("ZZZ", 5).assign(symbol="AAA").to_csv(tmp_path / "2.csv", index=False)
    for options in {}, {"conflicts": "latest"}:
        assert "two instruments" in read(tmp_path, **options)[0].reason
    assert [wismc("ingest", tmp_path / name, "--store", tmp_path / "s").status for name in ("1.csv", "2.csv")] == [0, 2]
    stock.assign(close=stock["close"] / 2).to_csv(tmp_path / "2.csv", index=False)
    assert read(tmp_path, conflicts="latest")[0].price[0] == stock["close"][0] / 2


def test_hours_do_not_silence_the_warning_on_filled_bars(read, stock):
    assert "filled ones" in warnings_of(*read(stock.sample(frac=0.2, random_state=0)), hours="09:30-16:00")


@pytest.mark.parametrize(
    "options", [{"hours": "09:30-16:00"}, {"bar": "5min"}, {"calendar": "XNYS", "bar": "30min"}], ids=str
)
def test_bars_stamped_at_their_end_are_the_same_market(read, stock, options):
    shaping, (starts,), (ends,) = (
        Shaping(**options),
        read(stock),
        read(stock.assign(time=stock["time"] + pd.Timedelta("1min"))),
    )
    expected, found = (screened_series(shape(bars, shaping), shaping).values for bars in (starts, ends))
    assert all(np.array_equal(found[name], expected[name]) for name in expected)
    assert shape(ends, Shaping(**options, stamps="start")).digest != shape(ends, shaping).digest
    assert len(shape(ends, Shaping(hours="09:31-16:01"))) == len(stock)


def test_a_model_of_end_stamped_bars_keeps_its_closing_bar(calibrate, quarter):
    bars = quarter.assign(time=quarter["time"] + pd.Timedelta("1min"))
    run = calibrate(bars[:-390], seasonal=True, calendar="XNYS", bar="5min", series="returns", states=3)
    assert run.simulate(days=1)["time"].dt.strftime("%R").iloc[[0, -1]].tolist() == ["09:35", "16:00"]
    assert f"{run.fit().forecast(bars[-5:], horizon=3)['time'][0]:%R}" == "16:00"


def test_a_half_day_and_a_daily_pause_are_not_padded(read, stock):
    minute, day = np.arange(len(stock)) % 390, np.arange(len(stock)) // 390
    (bars,) = read(stock[~np.isin(minute, [100, 101]) & ((day != 7) | (minute < 210) | (minute % 9 == 0))])
    assert screened_series(shape(bars, Shaping()), Shaping()).filled == 0
    assert screened_series(shape(read(stock.drop([5, 900]))[0], Shaping()), Shaping()).filled == 2


def test_small_hours_after_a_friday_night_fall_on_saturday(read):
    times = ["2024-03-08 21:00", "2024-03-08 23:59", "2024-03-09 00:30", "2024-03-11 09:00", "2024-03-11 14:59"]
    (bars,) = read(
        pd.DataFrame({"date": "2024-03-11", "time": [time[11:] for time in times], "close": [1.0, 2, 3, 4, 5]})
    )
    assert [bars.stamp(row).replace("T", " ")[:16] for row in range(5)] == times


@pytest.mark.parametrize(
    ("path", "symbol"),
    [
        ("bars/ticker=BTC%2FUSD/year=2024/data_0.parquet", "BTC/USD"),
        ("GS/year=2024/month=3/part-0.parquet", "GS"),
        ("GS_12_April.csv", "GS"),
        ("GS-05-03-2024.csv", "GS"),
        ("GS/1min/2024-03-05.csv", "GS"),
        ("GOLD_APR.csv", "GOLD_APR"),
    ],
)
def test_a_path_gives_its_symbol(path, symbol):
    assert symbol_in(PurePosixPath(path)) == symbol


def test_calibrate_says_what_it_read(wismc, small_flags, stock, tmp_path):
    stock.assign(price=stock["close"] + 1).to_csv(tmp_path / "AAA.csv", index=False)
    printed = wismc("calibrate", tmp_path / "AAA.csv", "--out", tmp_path / "run", "--series=returns", *small_flags).out
    assert printed.startswith(
        "AAA: bars of 1min from 2024-01-02 to 2024-01-29, 09:30-16:00; time 'time', price 'close'"
    )
    assert "The price is 'close', not 'price'" in printed


def test_a_zone_in_a_column_counts_and_an_unclear_one_is_warned_of(read, stock):
    (bars,) = read(stock[:9].assign(tz="America/New_York"), timezone="UTC")
    assert shape(bars, Shaping(timezone="UTC")).stamp(0)[11:13] == "14"
    assert "as IST" in warnings_of(*read(stock[:9].rename(columns={"time": "Time (IST)"}), timezone="UTC"))


@pytest.mark.parametrize("form", ["%y%m%d", "%d%m%y", "%m%d%Y"])
def test_names_that_differ_by_a_short_date_are_one_symbol(read, stock, tmp_path, form):
    for day, bars in stock[:1170].drop(columns="symbol").groupby(stock["time"].dt.date):
        bars.to_csv(tmp_path / f"GS_{day:{form}}.csv", index=False)
    assert [(bars.symbol, len(bars)) for bars in read(tmp_path)] == [("GS", 1170)]


@pytest.mark.parametrize(
    "path", ["date=2024-01-02/sym=GS/a.csv", "GS/2024/01/02.csv", "year=2024/month=1/day=2/GS.csv"]
)
def test_a_time_with_no_date_takes_the_one_in_its_folders(read, assert_true, stock, tmp_path, path):
    (file := tmp_path / path).parent.mkdir(parents=True)
    stock[:390].to_csv(file, index=False, date_format="%H:%M")
    assert_true(*read(tmp_path), stock[:390])


def test_a_day_without_volume_and_a_copied_day_are_named(read, stock):
    third, bars = stock.index // 390 == 2, stock.copy()
    assert not warnings_of(*read(stock))
    assert "constant, on 1 days, from 2024-01-04" in warnings_of(*read(stock.assign(volume=stock["volume"] * ~third)))
    bars.loc[third, "close"] = stock["close"][390:780].to_numpy()
    assert "exactly on 1 days, from 2024-01-04" in warnings_of(*read(bars))


@pytest.mark.parametrize("hours", [None, "10:00-11:00"])
def test_a_calendar_shows_the_sessions_that_are_missing(read, stock, hours):
    sessions = stock[stock["time"].dt.day != 15]  # a holiday
    assert not warnings_of(*read(sessions), calendar="XNYS", hours=hours)
    said = warnings_of(*read(sessions[sessions["time"].dt.day != 9]), calendar="XNYS", hours=hours)
    assert "no bars from 2024-01-08T" in said
    assert "to 2024-01-10T" in said
    cut = sessions[~sessions["time"].between("2024-01-09 10:20", "2024-01-10")]
    assert "no bars from 2024-01-09T10:19" in warnings_of(*read(cut), calendar="XNYS", hours=hours)
