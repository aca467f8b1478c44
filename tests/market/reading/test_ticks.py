"""Files of ticks, whose quotes, ids and totals could pass for trades, times and volumes."""

import numpy as np
import pandas as pd
import pytest

from tests.market.warned import warnings_of


@pytest.fixture(scope="module")
def bars(stock):
    return stock[:390]


@pytest.fixture(scope="module")
def trades(bars):
    """One trade in each bar."""
    late = pd.to_timedelta(np.random.default_rng(0).integers(0, 59_000, len(bars)), "ms")
    return pd.DataFrame({"time": bars["time"] + late, "price": bars["close"], "size": bars["volume"]})


def test_quotes_among_trades_are_left_out(read, assert_true, bars, trades):
    quotes = [
        trades.assign(time=trades["time"] + pd.Timedelta("1ms"), price=trades["price"] + half, x=side)
        for side, half in {"BID": -0.05, "ASK": 0.05}.items()
    ]
    assert_true(*read(pd.concat([trades.assign(x="TRADE"), *quotes]).sort_values("time")), bars)


def test_a_trades_side_is_no_quote(read, assert_true, bars, trades):
    assert_true(*read(trades.assign(x=np.resize(["BID", "ASK", "ASK"], len(trades)))), bars)


@pytest.mark.parametrize("first_id", [230_000_000, 1_690_000_000, 3_200_000_000])
def test_an_id_called_t_is_no_time(read_text, assert_true, bars, trades, first_id):
    stream = trades.assign(t=first_id + np.arange(len(trades)), T=trades["time"].dt.as_unit("ms").astype(int))
    assert_true(read_text(stream[["t", "price", "size", "T"]].to_json(orient="records", lines=True)), bars)


def test_seconds_called_t_stay_the_time(read, bars):
    seconds = 1_700_000_000 + np.arange(len(bars))
    (found,) = read(bars[["close", "volume"]].assign(t=seconds, ends=1000 * seconds + 999))
    assert (found.time == seconds * 10**9).all()


def test_a_total_over_the_last_day_is_warned_of(read, stock):
    ticks = stock[["time", "close", "volume"]]
    assert "last 24 hours" in warnings_of(*read(ticks.assign(volume=ticks["volume"].rolling(1440).sum()).dropna()))
    assert not warnings_of(*read(ticks))
    assert not warnings_of(*read(ticks.assign(volume=ticks["volume"][::5].repeat(5).to_numpy())))


def test_a_bid_is_no_symbol(read, trades):
    price = 100 + np.cumsum(np.resize([0.001, -0.001, 0.001, -0.001, 0.05], len(trades)))
    assert len(read(trades.assign(price=price, x=price.round(2) - 0.02))) == 1


def test_a_missed_time_of_day_is_named_as_the_cause(read, assert_true, bars):
    since = (bars["time"] - bars["time"].dt.normalize()).dt.total_seconds().astype(int)
    table = bars[["close", "volume"]].assign(ms_of_day=1000 * since, date=20240102)
    for options in {}, {"rows": "trades"}:
        assert "all midnight. Name the time of day with --time-column" in read(table, **options)[0].reason
    assert_true(*read(table, time_column="ms_of_day", date_column="date"), bars)


def test_bid_and_ask_bars_are_not_called_trades(read, bars):
    sides = pd.concat([bars.assign(side="bid"), bars.assign(side="ask", close=bars["close"] + 0.02)]).sort_index()
    sides = sides.drop(columns="symbol")
    assert "--rows trades" not in (reason := read(sides)[0].reason)
    assert "--symbol-column" in reason
    assert read(sides, symbol_column="side")[1].price.tolist() == bars["close"].tolist()
