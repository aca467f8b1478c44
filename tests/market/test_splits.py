"""Splits: the list of them, adjusting for them, and telling an unlisted one from a crash."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from tests.ranged import RANGE, ranged
from wismc_dist import InputError, WismcWarning
from wismc_dist.api.inputs import one_symbol
from wismc_dist.market.likely_splits import likely_splits
from wismc_dist.market.lists.split_list import Split, read_splits
from wismc_dist.market.options import Reading
from wismc_dist.market.store import MarketStore
from wismc_dist.storage.location import Location

DAY = 390
CLOSE = {"horizon": [30, "close"], "paths": 200}


def with_split(bars, day, ratio):
    """Put the bars before a day into old shares. Return them, and the list that says so."""
    factor = np.where(np.arange(len(bars)) < day * DAY, ratio, 1)
    prices = {name: bars[name] * factor for name in bars.columns.intersection(["close", *RANGE])}
    listed = [(bars["symbol"].iloc[0], f"{bars['time'].iloc[day * DAY]:%F}", ratio)]
    return bars.assign(**prices, volume=bars["volume"] / factor), listed


def with_crash(bars, day, fall, turmoil, trading):
    returns = np.log(bars["close"]).diff().fillna(0).to_numpy(copy=True)
    returns[day * DAY : (day + 1) * DAY] *= turmoil
    returns[day * DAY] = np.log(1 - fall)
    busy = np.where(np.arange(len(bars)) // DAY == day, trading, 1)
    return bars.assign(close=100 * np.exp(returns.cumsum()), volume=bars["volume"] * busy)


def read(table, **options):
    return one_symbol(table, Reading(**options))


@pytest.mark.parametrize(
    "content",
    [
        b"symbol,date,ratio\nA,2020-08-31,4\nB,2021-01-05,0.1\n",
        "\ufeffSplits\r\n\r\nTicker;Ex Date;Ratio;Note\r\nA;31.08.2020;4:1;é\r\nB;05.01.2021;0,1;\r\n;;;\r\n".encode(),
        "date\tsymbol\tratio\n8/31/2020\tA\t4-for-1\n# B too\n1/5/2021\tB\t1/10".encode("utf-16"),
        b'Symbol, Date, Split\n"B", 2021-01-05 00:00:00-05:00, 1 for 10\nA,2020-08-31,4.0\nA,2020-08-31,4',
    ],
)
def test_a_list_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "splits.csv").write_bytes(content)
    assert read_splits(tmp_path / "splits.csv") == (Split("A", "2020-08-31", 4), Split("B", "2021-01-05", 0.1))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,03/04/2020,2", "line 2 has '03/04/2020', whose day and month could be either way round"),
        ("A,2020-08-31,2\nB,soon,2", "line 3 has 'soon', which is no date"),
        ("A,2020-08-31,0", "line 2 has the ratio '0'"),
        ("A,2020-08-31,1,5", "line 2 has more cells than the header"),
        ("A,2020-08-31,2\na,2020-08-31,3", "line 3 gives a a second ratio"),
        ('A,2020-08-31,"1:1,000"', "line 2 has the ratio '1:1,000'"),
        (",2020-08-31,2", "line 2 has no symbol"),
    ],
)
def test_a_bad_list_is_refused_by_its_line(wismc, stock_file, tmp_path, rows, message):
    (tmp_path / "splits.csv").write_text(f"symbol,date,ratio\n{rows}")
    done = wismc("inspect", stock_file, "--splits", tmp_path / "splits.csv")
    assert done.status
    assert f"splits.csv, {message}" in " ".join(done.err.split())


def test_a_list_without_its_columns_or_its_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_splits(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="no header with symbol, date, ratio"):
        read_splits(pd.DataFrame({"symbol": ["A"], "ratio": [2]}))


@pytest.mark.parametrize("ratio", [4, 0.1, 1.5])
def test_adjusting_restores_the_bars_and_is_never_done_twice(stock, ratio):
    clean = ranged(stock)
    raw, splits = with_split(clean, 12, ratio)
    for table in raw, clean:
        bars = read(table, splits=splits)
        np.testing.assert_allclose(
            np.transpose([bars.open, bars.high, bars.low, bars.price, bars.volume]), clean[[*RANGE, "close", "volume"]]
        )


def test_a_ratio_that_is_upside_down_is_warned_of_and_another_symbols_is_left(stock):
    raw, [(_, date, _)] = with_split(stock, 12, 4)
    bars = read(raw, splits=[("AAA", date, 0.25), ("BBB", date, 4)])
    assert np.array_equal(bars.price, raw["close"])
    assert [note.text for note in bars.notes if note.warning and "the wrong way" in note.text]


def test_a_store_is_adjusted_for_a_split_between_its_bars_and_new_ones(wismc, stock, tmp_path):
    raw, splits = with_split(stock.assign(symbol="00700"), 12, 4)
    (tmp_path / "splits.csv").write_text(f"symbol,date,ratio\n700,{splits[0][1]},4")
    for part in raw[: 12 * DAY], raw[12 * DAY :], raw[DAY : 2 * DAY]:
        part.to_parquet(tmp_path / "bars.parquet")
        wismc("ingest", tmp_path / "bars.parquet", "--store", tmp_path / "m.zarr", "--splits", tmp_path / "splits.csv")
    (source,) = MarketStore.open(Location.of(tmp_path / "m.zarr")).sources()
    np.testing.assert_allclose(source.load().price, stock["close"])


@pytest.mark.parametrize("ratio", [1.5, 2, 5, 20, 0.1])
def test_an_unlisted_split_is_found(stock, ratio):
    assert likely_splits(read(with_split(stock, 12, ratio)[0])) == [(12 * DAY, pytest.approx(ratio))]


@pytest.mark.parametrize(
    ("fall", "turmoil", "trading"), [(0.5, 8, 1), (0.5, 1, 20), (0.8, 10, 30), (0.41, 1, 1), (1 / 3, 1, 0.8)]
)
def test_a_crash_is_not_taken_for_one(stock, fall, turmoil, trading):
    assert likely_splits(read(with_crash(stock, 12, fall, turmoil, trading))) == []


def test_nor_is_a_misprinted_close(stock):
    assert (
        likely_splits(read(stock.assign(close=stock["close"].mask(stock.index == 12 * DAY - 1, 10 * stock["close"]))))
        == []
    )


def test_the_first_bar_alone_shows_no_split(stock):
    assert likely_splits(read(with_split(stock, 12, 2)[0][: 12 * DAY + 5])) == []


def test_the_real_splits_and_crashes(real_data):
    found = {
        file.stem: likely_splits(read(file)) for file in real_data.glob("panels/*/*.parquet") if "25" not in str(file)
    }
    assert {symbol: [split.ratio for split in own] for symbol, own in found.items() if own} == {"TSLA": [5]}


def test_an_unlisted_split_is_named_and_stays_out_of_the_nights_but_a_crash_does_not(seasonal_fit, later):
    def nights(fit):
        return vars(fit)["_tracker"].origins().breaks().log_return

    with pytest.warns(WismcWarning, match="likely 4-for-1 split.* old shares, and so 4 times too low"):
        split = seasonal_fit.update(later.assign(close=later["close"] / 4))
    with pytest.warns(WismcWarning, match="They count as real moves"):
        crash = seasonal_fit.update(later.assign(close=0.6 * later["close"]))
    clean = seasonal_fit.update(later)
    np.testing.assert_allclose(nights(split), np.delete(nights(clean), 44), atol=1e-12)
    assert nights(crash)[44] == pytest.approx(nights(clean)[44] + np.log(0.6))
    of_clean, of_split, of_crash = (fit.forecast(horizon="close")["var_99"][0] for fit in (clean, split, crash))
    assert of_crash > of_split == pytest.approx(of_clean, rel=0.03)


@pytest.mark.parametrize(("seasonal", "first"), [(True, 47), (True, 44), (False, 45)])
def test_a_fit_follows_a_listed_split_among_its_new_bars(quarter, tmp_path, seasonal, first):
    clean, options = quarter[: 49 * DAY], {"states": 5, "levels": 5, "seasonal": seasonal}
    raw, splits = with_split(clean, 47, 4)
    expected = wismc_dist.fit(clean[: 45 * DAY], **options).update(clean)
    wismc_dist.fit(raw[: 45 * DAY], splits=splits, **options).update(raw[: first * DAY]).save(tmp_path / "fit")
    followed = wismc_dist.load(tmp_path / "fit").update(raw[first * DAY :])
    assert_frame_equal(followed.forecast(**CLOSE), expected.forecast(**CLOSE), rtol=1e-3)
    assert_frame_equal(followed.simulate(days=1, start="end"), expected.simulate(days=1, start="end"), rtol=1e-3)


@pytest.mark.slow
def test_a_run_and_its_forecasts_take_the_list(wismc, calibrate, quarter, tmp_path):
    raw, splits = with_split(quarter, 20, 4)
    raw, more = with_split(raw, 52, 2)
    run = calibrate(raw[: 50 * DAY], splits=splits, seasonal=True)
    pd.DataFrame(splits + more, columns=Split._fields).to_csv(tmp_path / "splits.csv")
    raw[50 * DAY : 51 * DAY].drop(columns="symbol").to_csv(tmp_path / "QQQ_earlier.csv", index=False)
    raw[51 * DAY :].drop(columns="symbol").to_csv(tmp_path / "QQQ.csv", index=False)
    wismc(
        "forecast", run.path, *tmp_path.glob("QQQ*"), "--splits", tmp_path / "splits.csv", "--out", tmp_path / "f.csv"
    )
    expected = calibrate(quarter[: 50 * DAY], "clean", seasonal=True).fit().forecast(quarter)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "f.csv").iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-3)


def test_a_small_split_on_a_bad_night_is_applied_once(seasonal_fit, later):
    fallen = later[: 3 * DAY].assign(close=later["close"] * np.where(np.arange(len(later)) < 2 * DAY, 1, 0.96))
    raw, splits = with_split(fallen, 2, 1.05)
    raw = raw.assign(close=raw["close"] / 1.05, volume=raw["volume"] * 1.05)
    followed = seasonal_fit.update(raw[:-5], splits=splits).update(raw, splits=splits)
    np.testing.assert_allclose(followed.filter(raw)["log_return"], seasonal_fit.filter(fallen)["log_return"], atol=1e-9)


def test_a_split_may_be_listed_after_an_update_but_not_after_the_fit(seasonal_fit, quarter, later):
    raw, splits = with_split(later[: 3 * DAY], 2, 4)
    raw = raw.assign(close=raw["close"] / 4, volume=raw["volume"] * 4)
    late = seasonal_fit.update(raw[:-5]).update(raw[-5:], splits=splits).forecast()
    assert late["volume"][0] == pytest.approx(4 * seasonal_fit.forecast(later[: 3 * DAY])["volume"][0], rel=1e-3)
    raw, splits = with_split(quarter[: 6 * DAY], 2, 4)
    with pytest.raises(InputError, match="changes the bars on which QQQ was fitted"):
        wismc_dist.fit(raw[:-5], states=3, levels=2).update(raw, splits=splits)


def test_bars_without_a_name_take_no_split_from_a_list_of_several(stock):
    with pytest.raises(InputError, match="name no symbol"):
        read(stock.drop(columns="symbol"), splits=[("A", "2024-01-10", 2), ("B", "2024-01-11", 2)])


def test_a_split_is_found_where_a_vendors_adjusted_days_begin(stock):
    raw, _ = with_split(stock, 9, 4)
    bars = read(raw, splits=with_split(stock, 12, 4)[1])
    np.testing.assert_allclose(bars.price, stock["close"])
    assert [note.text for note in bars.notes if note.warning and "shows at 2024-01-15T09:30:00 instead" in note.text]
