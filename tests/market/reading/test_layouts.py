"""The layouts of vendors and platforms, with invented numbers."""

import io
import zipfile

import pandas as pd
import pytest

OHLCV = "{open},{high},{low},{close},{volume}"
KLINE = "{ms}," + OHLCV + ",{end},{worth},7,0.5,600,0"
LAYOUTS = {
    "yfinance-multirow": (
        "Price,Close,High,Low,Open,Volume\nTicker,A,A,A,A,A\nDatetime,,,,,",
        "{time}+00:00,{close},{high},{low},{open},{volume}",
    ),
    "yfinance-classic": (
        "Datetime,Open,High,Low,Close,Adj Close,Volume",
        "{time}-05:00,{open},{high},{low},{close},1.5,{volume}",
    ),
    "mt5": (
        "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>",
        "{time:%Y.%m.%d\t%H:%M:%S}\t" + OHLCV.replace(",", "\t") + "\t0\t26",
    ),
    "mt4": (None, "{time:%Y.%m.%d,%H:%M}," + OHLCV),
    "binance-spot": (None, KLINE),
    "binance-futures": (
        "open_time,open,high,low,close,volume,close_time,quote_volume,count,taker_buy_volume,taker_buy_quote_volume,ignore",
        KLINE,
    ),
    "dukascopy": ("Gmt time,Open,High,Low,Close,Volume", "{time:%d.%m.%Y %H:%M:%S}.000," + OHLCV),
    "interactive-brokers": ("date,open,high,low,close,volume,average,barCount", "{time}-05:00," + OHLCV + ".0,{low},5"),
    "finam": ("<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>;<VOL>", "{time:%Y%m%d;%H%M%S};" + OHLCV.replace(",", ";")),
    "xetra": (
        "ISIN,Mnemonic,SecurityDesc,SecurityID,Date,Time,StartPrice,MaxPrice,MinPrice,EndPrice,TradedVolume,NumberOfTrades",
        '"XX01","A","A INC. 0,10",2504215,{time:%Y-%m-%d,%H:%M},' + OHLCV + ",3",
    ),
    "futu": (
        "code,time_key,open,close,high,low,turnover_rate,volume,turnover,last_close",
        "HK.1,{time},{open},{close},{high},{low},0.0,{volume},{worth},{open}",
    ),
    "close-second-no-header": (None, "{time},{open},{close},{high},{low},{volume}"),
    "low-first-no-header": (None, "{ms},{low},{high},{open},{close},{volume}"),
    "histdata": (None, "{time:%Y%m%d %H%M%S};" + OHLCV.replace(",", ";")),
    "metastock-no-header": (None, "A,{time:%Y%m%d,%H%M}," + OHLCV),
    "two-volumes": ("unix,symbol,close,Volume USD,Volume BTC", "{ms},BTC/USD,{close},{worth},{volume}"),
    "quantmod": ('"A.Open","A.High","A.Low","A.Close","A.Volume"', '"{time}",' + OHLCV),
    "r-row-numbers": ('"time","close","volume"', '"{row}","{time}",{close},{volume}'),
    "aligned": ("datetime             close   volume", "{time}  {close:>9} {volume:>6}"),
    "named-zone": ("date,close,volume", "{time:%Y%m%d %H:%M:%S} US/Eastern,{close},{volume}"),
}


def lines(truth, pattern):
    for row, bar in enumerate(truth.to_dict("records"), 1):
        ms = bar["time"].value // 10**6
        yield pattern.format(**bar, row=row, ms=ms, end=ms + 59_999, worth=bar["close"] * bar["volume"])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_read_with_no_flags(read_text, assert_true, truth, name, newest_first):
    header, pattern = LAYOUTS[name]
    rows = lines(truth[:: -1 if newest_first else 1], pattern)
    assert_true(read_text("\r\n".join(filter(None, [header, *rows]))))


def test_tdx_has_gbk_a_title_a_tabbed_header_and_a_footer(read_text, assert_true, truth):
    daily = truth.assign(time=pd.bdate_range("2020-01-06", periods=len(truth)))
    header = "600000 某某股份 日线\n  日期\t  开盘\t  最高\t  最低\t  收盘\t  成交量\t  成交额"
    text = "\n".join([header, *lines(daily, "{time:%Y/%m/%d}," + OHLCV + ",{worth}"), "数据来源:某处"])
    assert_true(read_text(text.encode("gbk"), "SH#600000.txt"), daily)


def test_lean_has_the_date_in_the_members_name(read_text, assert_true, truth):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for day, bars in truth.groupby(truth["time"].dt.normalize()):
            since = bars.assign(time=pd.Timestamp(0) + (bars["time"] - day))
            archive.writestr(f"{day:%Y%m%d}_abc_minute_trade.csv", "\n".join(lines(since, "{ms}," + OHLCV)))
    assert_true(bars := read_text(packed.getvalue(), "trade.zip"))
    assert bars.symbol == "abc"


@pytest.fixture
def trades(truth):
    """Four trades a bar: two identical ones, then two that share a time."""
    parts = [(7, "open", 0.25), (7, "open", 0.25), (41, "low", 0.25), (41, "close", 0.25)]
    each = [
        pd.DataFrame(
            {
                "time": truth["time"] + pd.Timedelta(seconds=second),
                "last": truth[price],
                "size": truth["volume"] * share,
            }
        )
        for second, price, share in parts
    ]
    return pd.concat(each).sort_values("time", kind="stable")


def test_finam_trades_become_bars(read_text, assert_true, trades):
    rows = (f"A;0;{time:%Y%m%d;%H%M%S};{last:.9f};{size}" for time, last, size in trades.to_numpy())
    assert_true(read_text("\n".join(["<TICKER>;<PER>;<DATE>;<TIME>;<LAST>;<VOL>", *rows])))


def test_eikon_has_titles_and_two_symbols_of_trades_newest_first(read, assert_true, trades, tmp_path):
    titles = [["A Inc, B Inc | Time And Sales 04-Oct-2024 12:53:50"], [], ["A.O, B.O"], []]
    rows = [
        [symbol, f"{time:%d-%b-%Y %H:%M:%S}.250", last, size, 9.5]
        for time, last, size in trades.to_numpy()[::-1]
        for symbol in ("A.O", "B.O")
    ]
    rows.insert(9, ["A.O", "06-Mar-2024 09:58:50.000", None, None, 9.5])
    sheet = pd.DataFrame(map(pd.Series, [*titles, ["RIC", "Timestamp", "Last Trade", "Volume", "Bid"], *rows]))
    sheet.to_excel(tmp_path / "sales.xlsx", header=False, index=False)
    first, second = read(tmp_path / "sales.xlsx")
    assert (first.symbol, second.symbol) == ("A.O", "B.O")
    assert_true(first)
    assert_true(second)


def test_files_of_trades_that_overlap_are_not_counted_twice(read, assert_true, trades, tmp_path):
    trades[:200].to_csv(tmp_path / "A_2024-03-04.csv", index=False)
    trades[120:].to_csv(tmp_path / "A_2024-03-05.csv", index=False)
    assert_true(*read(tmp_path))
    trades[120:].assign(size=1).to_csv(tmp_path / "A_2024-03-05.csv", index=False)
    assert "overlap, but differ" in read(tmp_path)[0].reason


@pytest.mark.parametrize("header", ["volume,close,time\n", ""])
def test_a_volume_that_looks_like_a_time_loses_no_row(read_text, assert_true, truth, header):
    truth = truth.assign(volume=[45_000, *truth["volume"][1:]])
    columns = {} if header else {"price_column": 2, "volume_column": 1}
    assert_true(read_text(header + "\n".join(lines(truth, "{volume},{close},{time}")), **columns), truth)
