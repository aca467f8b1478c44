"""Columns whose values belie their names."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.market.warned import warnings_of
from wismc_dist.market.sessions.shaping import Shaping, shape


@pytest.mark.parametrize("step", ["0ms", "3ms", "1s"])
def test_the_time_of_a_download_gives_way_to_that_of_the_bars(read, assert_true, stock, step):
    saved = pd.Timestamp("2024-06-01 18:00:07") + pd.Timedelta(step) * np.arange(len(bars := stock[:780]))
    assert_true(*read(bars.rename(columns={"time": "bar"}).assign(timestamp=saved)), bars)


def test_trades_keep_their_times_beside_a_column_of_their_minutes(read, stock):
    trades = stock[:390].rename(columns={"close": "price"})
    trades["time"] = pd.Timestamp("2024-01-02 09:30") + pd.to_timedelta(np.arange(390) ** 1.5, unit="s")
    (bars,) = read(trades.assign(bucket=trades["time"].dt.floor("min"))[["bucket", "time", "price", "volume"]])
    assert "time 'time'" in bars.notes[0].text


@pytest.mark.parametrize(
    ("counted", "doubted"),
    [
        (lambda seconds: (seconds + 62_135_596_800) * 10**7, True),  # tenths of microseconds since the year 1
        (lambda seconds: seconds + 2_208_988_800, True),  # seconds since 1900
        (lambda seconds: (seconds - 12_000 * 86_400) * 10**9, False),  # true bars of 1991
    ],
)
def test_counts_from_another_epoch_are_warned_of(read, stock, counted, doubted):
    (bars,) = read(stock[:390].assign(time=counted(stock["time"][:390].dt.as_unit("s").astype("int64"))))
    assert ("may not count from 1970" in warnings_of(bars)) == doubted


def test_prices_that_are_signed_by_their_direction_are_warned_of(read, stock):
    close = stock["close"]
    assert "sign only marks a fall" in warnings_of(
        *read(stock.assign(close=close.where(close > close.median(), -close)))
    )


def test_a_volatility_called_vol_is_warned_of_and_the_advice_mends_it(read, assert_true, stock):
    table = stock.rename(columns={"volume": "shares"}).assign(vol=stock["close"].diff().rolling(30).std().bfill())
    assert "or a volatility" in warnings_of(*read(table))
    assert_true(*read(table, volume_column="shares"), stock)


def test_json_columns_need_no_known_name_for_their_time(read_text, assert_true, truth):
    columns = truth.assign(time=truth["time"].dt.as_unit("ms").astype("int64")).rename(columns={"time": "ticks"})
    assert_true(read_text(json.dumps({"result": columns.to_dict("list")}), "X.json"))


def test_times_that_cannot_be_read_at_all_are_refused_and_a_pattern_reads_them(read_text, assert_true, truth):
    text = truth.to_csv(index=False, date_format=(form := "%Y.%m.%dD%H:%M:%S"))
    assert "no row's time can be read" in read_text(text).reason
    assert_true(read_text(text, time_format=form))


def test_a_header_that_comes_again_must_keep_its_order(read_text, assert_true, truth):
    first, later = truth[:40].to_csv(index=False), truth[40:]
    assert_true(read_text(first + later.to_csv(index=False)))
    assert_true(read_text(first + later.rename(columns={"close": "last"}).to_csv(index=False)))
    moved = later[["time", "close", "high", "low", "open", "volume"]].to_csv(index=False)
    assert "line 42 has 'open' under 'close'" in read_text(first + moved).reason


def test_a_close_that_is_the_low_is_refused_and_the_advice_mends_it(read, assert_true, truth):
    true = truth.assign(low=truth[["open", "close"]].min(axis=1) - np.arange(len(truth)) % 3 * 0.25)
    misnamed = true.rename(columns={"close": "high", "high": "low", "low": "close"})
    assert "wrong order" in read(misnamed)[0].reason
    assert_true(*read(misnamed, price_column="high"))
    assert_true(*read(adjusted := true.assign(close=true["close"] * 0.99)), adjusted)


@pytest.mark.parametrize("last", [0.0, np.nan])
def test_quotes_give_the_price_when_nothing_traded(read, truth, last):
    (bars,) = read(truth[["time"]].assign(bid=truth["close"] - 0.25, ask=truth["close"] + 0.25, last=last))
    np.testing.assert_allclose(bars.price, truth["close"])


def test_a_logarithm_is_neither_price_nor_volume(read, truth):
    logs = truth[["time"]].assign(log_close=np.log(truth["close"]), log_volume=np.log(truth["volume"]))
    assert "no price column" in read(logs)[0].reason
    assert read(logs.assign(close=truth["close"]))[0].volume is None


def test_sales_written_as_negative_sizes_count_as_volume(read, assert_true, truth):
    random = np.random.default_rng(0)
    time = truth["time"] + pd.to_timedelta(random.integers(1, 59_000, len(truth)), unit="ms")
    amount = truth["volume"] * random.choice([-1, 1], len(truth))
    assert_true(*read(pd.DataFrame({"time": time, "amount": amount, "price": truth["close"]})))


def test_longer_bars_that_were_repeated_are_warned_of_and_the_advice_mends_it(read, stock):
    coarse = stock["close"][::5]
    (bars,) = read(stock[["time", "volume"]].assign(close=coarse).ffill())
    assert "Try --bar 5min" in warnings_of(bars)
    assert shape(bars, Shaping(bar="5min")).price.tolist() == coarse.tolist()
    assert "Try --bar" not in warnings_of(*read(stock))


def test_a_placeholder_among_the_volumes_is_warned_of(read, stock):
    volume = stock["volume"].mask(stock.index == 7, 2**32 - 1)
    assert "4,294,967,295 at 2024-01-02T09:37" in warnings_of(*read(stock.assign(volume=volume)))
