"""A file that is named after a symbol holds its bars, and another stock's file does not."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from wismc_dist import InputError
from wismc_dist.market.synthetic import synthetic_stock


@pytest.fixture(scope="module")
def bars():
    return synthetic_stock("JNJ", 12).drop(columns="symbol")


@pytest.fixture(scope="module")
def run(bars, client, small, tmp_path_factory):
    stocks = dict.fromkeys(["JNJ", "JNJ_adjusted", "PFE"], bars[:3900])
    return wismc_dist.calibrate(stocks, tmp_path_factory.mktemp("run"), client=client, series="returns", **small)


@pytest.fixture(scope="module")
def fit(run):
    return run.fit("JNJ")


def saved(bars, file):
    bars.to_csv(file, index=False)
    return file


@pytest.mark.filterwarnings("error:.*was taken for")
@pytest.mark.parametrize(
    "name", ["JNJ_today", "today-JNJ", "JNJ (1)", "Copy of JNJ", "JNJ_EOD", "JNJ.latest", "JNJ_v2"]
)
def test_a_name_may_hold_other_words(fit, bars, tmp_path, name):
    file = saved(bars[3900:], tmp_path / f"{name}.csv")
    assert_frame_equal(fit.update(file).filter(), fit.update(bars[3900:]).filter())


@pytest.mark.parametrize("name", ["PFE_today", "JNJX_today", "JNJ.B", "JNJ-USD", "JNJ_vs_PFE", "JNJ_240119C00150000"])
def test_another_instruments_file_is_refused(fit, bars, tmp_path, name):
    with pytest.raises(InputError, match="and the model is of JNJ"):
        fit.update(saved(bars[3900:], tmp_path / f"{name}.csv"))


@pytest.mark.parametrize("symbol", ["PFE", "JNJ warrant"])
def test_a_column_of_symbols_overrules_the_name(fit, bars, tmp_path, symbol):
    with pytest.raises(InputError, match=f"bars of {symbol}, and"):
        fit.update(saved(bars[3900:].assign(symbol=symbol), tmp_path / "JNJ_today.csv"))


def test_the_command_finds_each_files_symbol(wismc, run, bars, tmp_path):
    files = [saved(bars[3900:], tmp_path / f"{name}.csv") for name in ("JNJ_today", "PFE_today", "JNJ_adjusted")]
    for given, symbols in ([files[0], "--symbol=JNJ"], ["JNJ"]), (files, ["JNJ", "JNJ_adjusted", "PFE"]):
        assert wismc("forecast", run.path, *given, "--out", tmp_path / "f.csv").status == 0
        table = pd.read_csv(tmp_path / "f.csv")
        assert table["symbol"].tolist() == symbols
        assert set(table["time"]) == {bars["time"].iloc[-1].isoformat()}
    for other in files[1:]:
        done = wismc("forecast", run.path, other, "--symbol=JNJ")
        assert (done.status, "which --symbol leaves out" in done.err) == (2, True)


def test_files_of_several_names_are_joined_and_none_is_dropped(wismc, run, fit, bars, tmp_path):
    files = [saved(bars[3900:4300], tmp_path / "JNJ.csv"), saved(bars[4290:], tmp_path / "JNJ_today.csv")]
    assert_frame_equal(fit.forecast(files), fit.forecast(bars[3900:]))
    assert f"{bars['time'].iloc[-1]:%F %R}" in wismc("forecast", run.path, *files, "--symbol=JNJ").out
    for spoilt in bars[4290:].assign(close=bars["close"] + 1), bars[:0]:
        saved(spoilt, files[1])
        done = wismc("forecast", run.path, *files, "--symbol=JNJ")
        assert (done.status, "JNJ_today.csv" in done.err) == (2, True)
        with pytest.raises(InputError, match=r"JNJ_today\.csv"):
            fit.update(files)
