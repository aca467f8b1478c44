"""Kinds of files, and ways to name many of them."""

import gzip
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import PurePosixPath
from threading import Thread

import pandas as pd
import pytest

from wismc_dist.market.reading.symbol_names import symbol_in

SAVED = {
    "X.csv.gz": lambda bars, path: bars.to_csv(path),
    "X.csv.xz": lambda bars, path: bars.to_csv(path, index=False),
    "X.zip": lambda bars, path: bars.to_csv(path, sep="\t", compression={"method": "zip", "archive_name": "X.tsv"}),
    "X.parquet": lambda bars, path: bars.set_index("time").tz_localize("Asia/Tokyo").to_parquet(path),
    "typed.xlsx": lambda bars, path: bars.to_excel(path, index=False, startrow=3, startcol=2),
    "text.xlsx": lambda bars, path: bars.astype(str).to_excel(path),
    "no-header.xlsx": lambda bars, path: bars[::-1].to_excel(path, index=False, header=False),
    "two-columns.xlsx": lambda bars, path: bars.assign(date=bars["time"].dt.date, time=bars["time"].dt.time).to_excel(
        path
    ),
    "serial.xlsx": lambda bars, path: bars.assign(
        time=(bars["time"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    ).to_excel(path, index=False),
    "commas.xlsx": lambda bars, path: bars.assign(close=bars["close"].astype(str).str.replace(".", ",")).to_excel(path),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_kind_of_file(read, assert_true, truth, tmp_path, name):
    SAVED[name](truth, tmp_path / name)
    assert_true(*read(tmp_path / name))


@pytest.mark.parametrize("save", [None, "to_csv", "to_parquet", "to_excel"])
@pytest.mark.parametrize("form", ["long", "fields first", "tickers first"])
def test_many_symbols_in_one_table(read, assert_true, truth, tmp_path, form, save):
    stocks = {"A": truth, "NA": truth.assign(close=truth["low"])[10:]}
    table = pd.concat(
        {symbol: bars.set_index("time") for symbol, bars in stocks.items()},
        axis=int(form != "long"),
        names=["Ticker"],
        sort=True,
    )
    table = table.swaplevel(axis=1).sort_index(axis=1) if form == "fields first" else table
    if save:
        getattr(table, save)(
            path := tmp_path / f"all.{save[3:].replace('excel', 'xlsx')}",
            **({"merge_cells": form != "long"} if save == "to_excel" else {}),
        )
    found = read(path if save else table)
    assert [bars.symbol for bars in found] == list(stocks)
    for bars in found:
        assert_true(bars, stocks[bars.symbol])


def test_a_file_a_day_is_joined_by_symbol(read, assert_true, truth, tmp_path):
    for day, bars in truth.groupby(truth["time"].dt.date):
        (tmp_path / "B").mkdir(exist_ok=True)
        bars.to_csv(tmp_path / f"A-1m-{day}.csv", index=False)
        bars.to_csv(tmp_path / "B" / f"{day:%Y%m%d}.csv", index=False, date_format="%m/%d/%Y %H:%M")
    (tmp_path / "README.txt").write_text("Not data.")
    first, second = read(tmp_path)
    assert (first.symbol, second.symbol) == ("A", "B")
    assert_true(second)
    assert_true(*read(tmp_path / "A-*.csv"))
    (tmp_path / "A-1m-2024-03-07.csv").write_text("")
    assert "A-1m-2024-03-07.csv: it is empty" in read(tmp_path)[0].reason


@pytest.mark.parametrize(
    ("path", "symbol"),
    [
        ("d/HK.00700.csv.gz", "HK.00700"),
        ("d/600519.csv", "600519"),
        ("d/BRK-B_1min_2024.csv", "BRK-B"),
        ("d/2024-01-02_AAPL.csv", "AAPL"),
        ("AAPL/2024/01/2024-01-02.csv", "AAPL"),
        ("symbol=MSFT/part-0.parquet", "MSFT"),
        ("d/bars.csv", "bars"),
        ("d/GS_04112019.csv", "GS"),
        ("GS/2019/11/04.csv", "GS"),
        ("GS/2019-11-04/bars.csv", "GS"),
        ("GS/1min/2019/11/04/data.feather", "GS"),
        ("Downloads/2019-11-04/bars.csv", "bars"),
        ("GS/2019-11-04/HAL.csv", "HAL"),
    ],
)
def test_the_symbol_in_a_name(path, symbol):
    assert symbol_in(PurePosixPath(path)) == symbol


def test_a_url(read, assert_true, truth, tmp_path):
    truth.to_csv(tmp_path / "X.csv.gz", index=False)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        Thread(target=server.serve_forever).start()
        try:
            (bars,) = read(f"http://127.0.0.1:{server.server_port}/X.csv.gz?token=hush")
        finally:
            server.shutdown()
    assert_true(bars)
    assert bars.symbol == "X"
    assert "hush" not in bars.origin


def test_an_archive_does_not_unpack_without_bound(read, read_text, tmp_path):
    zeros = b"0" * 2**27
    assert "200 times its size" in read_text(gzip.compress(zeros, 6)).reason
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("X.csv", zeros)
    assert "200 times its size" in read(tmp_path / "bomb.zip")[0].reason


@pytest.mark.parametrize("name", ["X.csv.gz", "X.zip", "X.parquet", "typed.xlsx"])
def test_a_file_that_is_cut_short_gets_a_message(read_text, truth, tmp_path, name):
    SAVED[name](truth, tmp_path / name)
    assert f"{name}: it is damaged" in read_text((tmp_path / name).read_bytes()[:-60], name).reason


def test_files_of_different_bar_lengths_are_not_joined(read, stock, tmp_path):
    stock[:390].to_csv(tmp_path / "A_1min.csv")
    stock[390:780:5].to_csv(tmp_path / "A_5min.csv")
    assert "A_5min.csv has bars of 5min" in read(tmp_path)[0].reason
    stock[390:2000:390].to_csv(tmp_path / "A_5min.csv")
    assert "has bars of 1d" in read(tmp_path)[0].reason


def test_a_number_in_a_name_is_dropped_only_if_it_dates_the_data(read, truth, tmp_path):
    for name in "TSE_2002", "SZ_200012", "A_2024", "B_202403":
        truth.to_csv(tmp_path / f"{name}.csv")
    assert [bars.symbol for bars in read(tmp_path)] == ["A", "B", "SZ_200012", "TSE_2002"]


def test_an_unnamed_level_of_tickers_and_an_index_of_periods(read, assert_true, truth, tmp_path):
    bars = truth.set_index("time")
    stacked = pd.concat({"A": bars[:40], "B": bars[40:]})
    stacked.to_csv(tmp_path / "all.csv")
    for given in stacked, tmp_path / "all.csv":
        assert [(one.symbol, len(one)) for one in read(given)] == [("A", 40), ("B", 50)]
    assert_true(*read(bars.to_period("min")))


@pytest.mark.parametrize("path", [r"C:\data\GS.csv", r"\\server\GS\2024-01-05.csv", "C:/data/GS_2024.csv"])
def test_a_windows_path_gives_its_symbol(path):
    assert symbol_in(PurePosixPath(path)) == "GS"
