"""Synthetic futures whose contracts trade side by side, and the files that vendors write of them."""

import numpy as np
import pandas as pd
import pytest

from tests.market.warned import warnings_of
from wismc_dist.market.sessions.shaping import Shaping, shape


def test_the_taiwan_futures_exchanges_trades_are_read(read_text, assert_true, stock):
    day = stock[:390]
    time = day["time"] + pd.to_timedelta(np.arange(390) ** 2 % 59, unit="s")
    front = pd.DataFrame(
        {
            "成交日期": time.dt.strftime("%Y%m%d"),
            "商品代號": "ABC    ",
            "到期月份(週別)": "202401     ",
            "成交時間": time.dt.strftime("%H%M%S"),
            "成交價格": day["close"],
            "成交數量(B+S)": day["volume"].astype(int),
            "近月價格": "-",
        }
    )
    back = front[5::60].assign(**{"到期月份(週別)": "202402     ", "成交價格": day["close"] + 2})
    for table, warned in (front, False), (pd.concat([front, back]), True):
        bars = read_text(table.to_csv(index=False).encode("cp950"))
        assert_true(bars, day)
        assert (bars.symbol, "side by side" in warnings_of(bars)) == ("ABC", warned)


def test_each_day_has_its_busiest_contract_and_each_change_is_a_break(read, assert_true, stock):
    days = stock[:1560]
    near_leads = days.index // 390 % 2 == 0
    near = days.assign(expiry="H4", volume=days["volume"] * np.where(near_leads, 9, 1))
    far = days.assign(expiry="M4", volume=days["volume"] * np.where(near_leads, 1, 9), close=days["close"] + 3)
    (bars,) = read(pd.concat([near, far]))
    assert_true(bars, pd.concat([near[near_leads], far[~near_leads]]).sort_index())
    assert bars.breaks == tuple(bars.time[390::390])
    assert [len(own) for own in read(pd.concat([near, far]), symbol_column="expiry")] == [1560, 1560]


def test_ids_that_share_one_price_are_all_kept(read, assert_true, stock):
    assert_true(*read(stock.assign(instrument_id=stock.index % 3)), stock)


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("feed-{0:%Y%m%d}.ohlcv-1m", "feed.ohlcv"),
        ("feed-{0:%Y%m%d}-{0:%Y%m%d}.ohlcv-1m", "feed.ohlcv"),
        ("GS_{0:%Y-%m-%d}.US", "GS.US"),
        ("GS.{0:%Y%m%d}", "GS"),
        ("GS.{0:%Y.%m.%d}", "GS"),
        ("GS{0:%Y%m%d}", "GS"),
        ("{0:%Y%m%d}.GS", "GS"),
    ],
)
def test_daily_files_are_one_symbol_however_the_date_is_joined_on(read, assert_true, stock, tmp_path, name, symbol):
    for day, bars in stock[:1170].drop(columns="symbol").groupby(stock["time"].dt.date):
        bars.to_csv(last := tmp_path / f"{name.format(day)}.csv", index=False)
    (bars,) = read(tmp_path)
    assert_true(bars, stock[:1170])
    assert bars.symbol == symbol
    last.write_text("")
    assert [(failure.symbol, "empty" in failure.reason) for failure in read(tmp_path)] == [(symbol, True)]


@pytest.mark.parametrize("name", ["ES20240621", "SZ.200012", "TSE_2002.T", "X_200012.SZ", "SPY20240102C500"])
def test_a_number_that_does_not_date_the_bars_stays_in_the_symbol(read_text, truth, name):
    assert read_text(truth.to_csv(index=False), f"{name}.csv").symbol == name


def test_a_vendors_own_clock_is_moved_to_the_markets(read):
    opens = pd.bdate_range("2024-03-01", "2024-04-05").tz_localize("America/New_York") + pd.Timedelta("09:30:00")
    table = pd.DataFrame({"time": opens.tz_convert("Europe/Warsaw").tz_localize(None), "close": 10.0})
    (bars,) = read(table, source_timezone="Europe/Warsaw")
    bars = shape(bars, Shaping(timezone="America/New_York"))
    assert {bars.stamp(row)[11:16] for row in range(len(bars))} == {"09:30"}
