"""Columns that could stand for one another, in synthetic markets. The values decide, and the rival is named."""

import numpy as np
import pandas as pd
import pytest

from tests.market.warned import warnings_of
from wismc_dist.market.notes import Kind
from wismc_dist.market.synthetic import synthetic_stock


@pytest.fixture
def plain(stock):
    return stock[:1170].drop(columns="symbol")


def guesses(bars):
    return " ".join(note.text for note in bars.notes if note.kind is Kind.GUESS)


@pytest.mark.parametrize("factor", [1.14, 300, 0.001, np.repeat([1.3, 1.2, 1.1], 390)])
@pytest.mark.parametrize("names", [("Volume", "Quantidade"), ("Quantidade", "Volume"), ("Volume", "units")])
def test_money_is_known_whatever_its_scale(read, assert_true, plain, factor, names):
    paid = plain["close"].rolling(2, min_periods=1).mean()
    columns = {names[0]: plain["volume"] * paid * factor, names[1]: plain["volume"]}
    (bars,) = read(plain[["time", "close"]].assign(**columns))
    assert_true(bars, plain)
    assert f"not '{names[0]}', which is its worth in money" in guesses(bars)


def test_a_multiple_of_the_volume_is_no_money(read, assert_true, plain):
    assert_true(*read(plain.assign(lots=plain["volume"] / 100, vwap=plain["close"] * 1.2, venue=7)), plain)


@pytest.mark.parametrize("name", ["timestamp", "listed"])
@pytest.mark.parametrize("moment", ["2023-06-01 09:00", "2024-06-01 18:00"])
def test_a_time_that_stands_still_gives_way(read, assert_true, plain, name, moment):
    table = plain.rename(columns={"time": "when"})
    table.insert(0, name, pd.Timestamp(moment))
    (bars,) = read(table)
    assert_true(bars, plain)
    assert f"The time is 'when', not '{name}'" in guesses(bars)


def test_the_time_of_a_download_gives_way_to_that_of_trades(read, plain):
    table = plain.assign(time=plain["time"] + pd.to_timedelta(np.arange(1170) ** 2 % 59_001, unit="ms"))
    table = table.rename(columns={"time": "when", "close": "price"})
    saved = pd.Timestamp("2024-06-01 18:00:07") + pd.to_timedelta(np.arange(1170), unit="ms")
    assert read(table.assign(timestamp=saved))[0].stamp(0) == "2024-01-02T09:30:00"


@pytest.mark.parametrize("names", [("date", "trade_date"), ("expiry", "session"), ("x", "y")])
def test_a_date_that_repeats_the_day_gives_way(read_text, assert_true, plain, names):
    dates = {names[0]: "2024-03-15", names[1]: plain["time"].dt.date}
    bars = read_text(plain.assign(time=plain["time"].dt.time, **dates).to_csv(index=False))
    assert_true(bars, plain)
    assert f"The date is '{names[1]}', not '{names[0]}'" in guesses(bars)


def test_the_date_in_a_files_name_does_not_speak_for_the_time_of_its_download(read_text, assert_true, plain):
    table = plain.rename(columns={"time": "when"}).assign(saved="2024-06-01 18:00:07")
    assert_true(read_text(table.to_csv(index=False), "X_2024-06-01.csv"), plain)


def test_one_day_of_many_symbols_keeps_its_date(read):
    listings = pd.date_range("2010-01-04 09:30", periods=30, freq="30D")
    table = pd.DataFrame(
        {"date": "2024-03-15", "symbol": [f"S{at}" for at in range(30)], "ipo": listings, "close": 9.5}
    )
    assert {bars.stamp(0) for bars in read(table)} == {"2024-03-15T00:00:00"}


def test_a_rival_time_is_named_unless_it_is_the_same_or_the_user_chose(read, assert_true, plain):
    table = plain.assign(local_time=plain["time"] + pd.Timedelta("6h"), copy=plain["time"])
    (bars,) = read(table)
    assert_true(bars, plain)
    assert guesses(bars) == "The time is 'time', not 'local_time' (--time-column)."
    assert not guesses(*read(table, time_column="time"))


@pytest.fixture
def pair():
    stocks = [synthetic_stock("P", 1, 100), synthetic_stock("Q", 1, 104)]
    stocks[1]["time"] += pd.Timedelta("7s")
    return pd.concat(stocks).sort_values("time"), [own["close"].tolist() for own in stocks]


@pytest.mark.parametrize("codes", [["X"], ["R", "R", "T"]])
def test_a_named_symbol_gives_way_to_one_that_parts_the_prices(read, pair, codes):
    table, prices = pair
    found = read(table.rename(columns={"symbol": "name"}).assign(code=np.resize(codes, 780)))
    assert [bars.price.tolist() for bars in found] == prices
    assert "The symbol is 'name', not 'code'" in guesses(found[0])


def test_the_codes_of_trades_do_not_cut_up_one_stock(read, assert_true, plain):
    assert_true(*read(plain.assign(code=np.resize(["R", "R", "T"], 1170), name="Acme")), plain)


def test_a_rival_symbol_is_named_unless_it_groups_alike(read, pair):
    table, prices = pair
    found = read(table.assign(name=table["symbol"] + " Inc", asset="equity"))
    assert [bars.price.tolist() for bars in found] == prices
    assert guesses(found[0]) == "The symbol is 'symbol', not 'asset' (--symbol-column)."


def test_a_column_that_parts_one_symbol_is_warned_of_and_the_advice_mends_it(read, pair):
    table, prices = pair
    table = table.assign(series=table["symbol"], symbol="X")
    assert "jumps between levels with column 'series'" in warnings_of(*read(table, rows="trades"))
    assert [bars.price.tolist() for bars in read(table, symbol_column="series")] == prices


def test_weekdays_are_no_symbols_however_large_the_gaps_overnight(read, assert_true, stock):
    gaps = 1 + 0.05 * (stock.index // 390 % 2)
    table = stock.drop(columns="symbol").assign(close=stock["close"] * gaps, weekday=stock["time"].dt.day_name())
    assert_true(*read(table), table)
