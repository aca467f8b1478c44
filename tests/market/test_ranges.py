"""Open, high and low, from a file to the market store."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.market.warned import warnings_of
from tests.ranged import RANGE, assert_ranges, blanked, ranged
from wismc_dist.market.continuation import check_overlap, in_sequence, joined, shaped_like
from wismc_dist.market.ranges import has_valid_ranges
from wismc_dist.market.sessions.shaping import Shaping, shape
from wismc_dist.market.store import MarketStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_attrs


@pytest.fixture(scope="module")
def table(stock):
    return ranged(stock[:780])[["time", *RANGE, "close", "volume"]]


@pytest.fixture
def one(read):
    def call(*inputs, **options):
        (bars,) = read(*inputs, **options)
        assert has_valid_ranges(bars)
        return bars

    return call


def said(bars, warning=False):
    return " ".join(note.text for note in bars.notes if note.warning == warning)


@pytest.mark.parametrize(
    "names",
    [
        "Open High Low Close",
        "Eröffnung Hoch Tief Schluss",
        "开盘价 最高价 最低价 收盘价",
        "Opening Hoog Laag Slot",
        "Otwarcie Najwyższy Najniższy Zamknięcie",
        "o h l c",
    ],
)
def test_named_columns_are_read_in_any_order(read_text, table, names):
    named = table.rename(columns=dict(zip([*RANGE, "close"], names.split(), strict=True)))
    bars = read_text(named.iloc[::-1, [0, 3, 4, 1, 5, 2]].to_csv(index=False, sep=";", decimal=","))
    assert_ranges(bars, table)
    assert not said(bars, warning=True)


@pytest.mark.parametrize("order", ["open high low close", "open close high low", "close high low open"])
@pytest.mark.parametrize("step", [1, -1])
def test_with_no_header_they_are_told_by_their_values(read_text, table, order, step):
    text = table[["time", *order.split(), "volume"]][::step].to_csv(index=False, header=False)
    assert_ranges(read_text(text), table)
    assert_ranges(read_text(text, price_column=2 + order.split().index("close")), table)


def test_each_symbol_of_a_wide_or_a_long_table_has_its_own(read, table):
    tables = {"A": table, "B": table.assign(**{name: 2 * table[name] for name in (*RANGE, "close")})[100:]}
    wide = pd.concat({name: own.set_index("time") for name, own in tables.items()}, axis=1)
    long = pd.concat(own.assign(symbol=name) for name, own in tables.items()).sort_values("time")
    for layout in wide, long:
        for bars, expected in zip(read(layout), tables.values(), strict=True):
            assert_ranges(bars, expected)


def test_a_high_and_a_low_need_no_open_but_need_each_other(one, table):
    assert_ranges(one(table.drop(columns="open")), table.assign(open=np.nan))
    assert one(table.drop(columns="low")).high is None


def test_a_faulty_row_loses_its_range_and_keeps_its_price(read_text, table):
    faulty = table.astype({"high": object})
    faulty.loc[3, RANGE], faulty.loc[5, "high"], faulty.loc[7, "low"], faulty.loc[9, "open"] = 0, "oops", np.inf, 0
    faulty.loc[20, "high"], faulty.loc[30, "open"] = table["close"][20] - 0.01, table["low"][30] - 0.01
    bars = read_text(faulty.to_csv(index=False))
    assert_ranges(bars, blanked(blanked(table, [3, 5, 7, 20, 30]), [9], "open"))
    assert bars.price.tolist() == table["close"].tolist()
    assert "3 rows whose high or low is empty, zero or no number, from line 5" in said(bars)
    assert "2 rows whose open, high, low and price contradict each other, from line 22" in said(bars)


def test_rounding_is_no_contradiction(one, table):
    for close in table["close"] + 0.004, table["close"].astype(np.float32).astype(float):
        widened = table.assign(high=np.maximum(table["high"], close), low=np.minimum(table["low"], close))
        assert_ranges(one(table.assign(close=close)), widened)


def running(table):
    days = table.groupby(table["time"].dt.date)
    return table.assign(open=days["open"].transform("first"), high=days["high"].cummax(), low=days["low"].cummin())


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda table: table.rename(columns={"high": "low", "low": "high"}), "contradict each other"),
        (lambda table: table.rename(columns={"high": "open", "open": "high"}), "contradict each other"),
        (lambda table: table.assign(**{name: table[name] - 0.02 for name in RANGE}), "contradict each other"),
        (running, "hardly ever narrow"),
    ],
)
def test_columns_of_another_kind_are_left_out_of_their_own_file(one, table, change, why):
    bars = one(change(table))
    assert bars.high is None
    assert why in said(bars, warning=True)
    assert bars.digest == one(table.drop(columns=RANGE)).digest
    assert_ranges(one(change(table[:390]), table[390:]), blanked(table, slice(390)))


def test_copies_of_the_price_are_no_ranges_but_a_coarse_tick_is(one, table):
    assert one(table.assign(**dict.fromkeys(RANGE, table["close"]))).high is None
    bounce = np.random.default_rng(0).choice([5.0, 5.01], len(table))
    assert one(table.assign(open=5.0, high=5.01, low=5.0, close=bounce)).has_range.all()


@pytest.mark.parametrize("name", ["Adj Close", "bereinigt"])
def test_an_adjusted_close_scales_the_others(one, table, name):
    factor = np.where(table.index < 390, 0.49, 1.0)
    both = table.assign(**{name: table["close"] * factor})
    assert_ranges(one(both, price_column=name), table[RANGE].mul(factor, axis=0), rtol=1e-12)
    assert_ranges(one(both), table)


def test_another_price_keeps_a_range_only_if_it_lies_inside_and_is_not_part_of_it(one, table):
    assert_ranges(one(table.assign(vwap=table[[*RANGE, "close"]].mean(axis=1)), price_column="vwap"), table, 1e-12)
    assert one(table, price_column="open").high is None
    quotes = table.assign(bid=table["close"], ask=table["close"] + 0.06).drop(columns="close")
    assert one(quotes).high is None


def test_a_wild_high_or_low_is_kept_with_a_warning(one, table):
    assert "highs and lows" not in warnings_of(one(table))
    wild = table.copy()
    wild.loc[10, "high"], wild.loc[20, "low"] = 2 * table["close"][10], table["close"][20] / 10
    assert_ranges(bars := one(wild), wild)
    assert "+100% at 2024-01-02T09:40:00, -90% at 2024-01-02T09:50:00" in warnings_of(bars)


def test_repeats_and_revisions_may_differ_in_their_ranges(one, table):
    wider, bare = table.assign(high=table["high"] + 0.01), table.drop(columns=RANGE)
    assert_ranges(one(pd.concat([table, wider[:50]])), table)
    assert_ranges(one(bare, table[100:]), blanked(table, slice(100)))
    assert_ranges(one(table, wider, conflicts="latest"), wider)
    revised = bare.assign(close=bare["close"].mask(bare.index == 7, 100.5))
    assert_ranges(one(table, revised, conflicts="latest"), blanked(table, [7]))


def test_longer_bars_have_the_range_of_their_parts(one, table):
    expected = table.resample("5min", on="time").agg({"open": "first", "high": "max", "low": "min"}).dropna()
    assert_ranges(shape(one(blanked(table, [12])), Shaping(bar="5min")), blanked(expected, [2]))
    assert shape(one(table.drop(columns=RANGE)), Shaping(bar="5min")).high is None


def test_trades_give_their_bars_a_range_whatever_the_day_s_high_and_low(one, table):
    seconds = np.random.default_rng(0).uniform(0, 3000, len(table))
    trades = table.assign(time=table["time"][0] + pd.to_timedelta(np.sort(seconds), "s"))
    expected = trades.resample("1min", on="time")["close"].ohlc().dropna()
    for rows in trades.drop(columns=RANGE), running(trades):
        assert_ranges(bars := one(rows.rename(columns={"close": "last"})), expected)
        assert not said(bars, warning=True)


def test_bars_with_and_without_ranges_continue_each_other(one, table):
    full, bare = one(table), one(table.drop(columns=RANGE))
    first, rest = slice(400), slice(400, None)
    assert_ranges(joined([bare.take(first), full.take(rest)]), blanked(table, first))
    assert_ranges(in_sequence([bare.take(slice(500)), full.take(rest)]), blanked(table, first))
    assert_ranges(in_sequence([full.take(first), bare.take(slice(300, None))]), blanked(table, rest))
    assert_ranges(shaped_like(bare, full, Shaping()), blanked(table, slice(None)))
    assert shaped_like(full, bare, Shaping()).high is None
    for new, known in (bare, full), (full, bare), (replace(full, high=full.high + 1), full):
        check_overlap(new, known)


@pytest.fixture
def market(tmp_path):
    return MarketStore.create(Location.of(tmp_path / "store"))


def test_a_store_takes_ranges_under_the_same_digest_and_only_then_changes_its_format(one, table, market):
    bare = market.merge(one(table.drop(columns=RANGE)))
    assert (bare.ranges, bare.place.name, read_attrs(market.place)["format"]) == ("", bare.digest, 1)
    full = market.merge(one(table))
    assert (full.digest, read_attrs(market.place)["format"], market.sources()) == (bare.digest, 3, [full])
    wider = market.merge(one(expected := table.assign(high=table["high"] + 0.01)))
    assert (wider.digest, len({bare.ranges, full.ranges, wider.ranges})) == (bare.digest, 3)
    assert market.merge(one(table.drop(columns=RANGE))) == wider
    assert_ranges(wider.load(), expected)
    assert sorted(wider.place.parent.children()) == [wider.place.name, "zarr.json"]

    for lost in wider.place.parent, market.place:
        (lost / "zarr.json").remove()
        assert replace(market.source("data"), origin=wider.origin) == wider
        market.put(wider.load())
    assert read_attrs(MarketStore.create(market.place).place)["format"] == 3


def test_a_new_bar_keeps_the_stored_range_only_if_it_repeats_the_price(one, table, market):
    market.merge(one(table[:500]))
    later = table.drop(columns=RANGE).assign(close=table["close"].mask(table.index == 450, 100.5))
    assert_ranges(market.merge(one(later[400:])).load(), blanked(table, [450, *range(500, 780)]))


def test_the_same_prices_mend_damaged_ranges(one, table, market):
    (market.put(one(table)).place / "high").remove()
    assert market.merge(one(table.drop(columns=RANGE))).load().high is None


def test_inspect_says_whether_ranges_were_kept(wismc, table, tmp_path):
    blanked(table, [4]).to_csv(file := tmp_path / "A.csv", index=False)
    assert "Kept the range, from low to high, of 779 of the 780 bars." in wismc("inspect", file).out
    assert json.loads(wismc("inspect", file, "--json").out)["symbols"][0]["ranges"] == 779
    table.drop(columns=RANGE).to_csv(file, index=False)
    assert "No bar has a range" in wismc("inspect", file).out


@pytest.mark.parametrize("name", ["futu-hk-open-close-high-low.csv", "alphavantage-newest-first.csv"])
def test_real_files_keep_all_their_ranges(one, real_data, name):
    expected = pd.read_csv(file := real_data / "layouts" / name)
    assert_ranges(one(file), expected[::-1] if "newest" in name else expected, rtol=1e-14)
