"""Walking books forward."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import wismc_dist
from tests.portfolio.conftest import days_of, without
from wismc_dist import InputError, WismcWarning

CELL = {"states": 5, "decay": 0.96, "levels": 5, "replications": 2, "fresh": 2, "paths": 200, "window": 40}
BOOKS = pd.DataFrame({"A": [2e6, 1e6], "B": [-1e6, np.nan]}, ["pair", "one"])


def test_outcomes_resuming_and_the_report(bars, client, tmp_path, wismc):
    options = {"positions": BOOKS, "every": 130, "client": client, **CELL}
    done = wismc_dist.backtest(bars, tmp_path, **options)
    table = done.forecasts.query("book == 'pair' and regular")
    prices = bars.pivot(index="time", columns="symbol", values="close")
    within = table[table["time"].dt.hour < 15]
    moves = prices.shift(-30).loc[within["time"]] / prices.loc[within["time"]] - 1
    assert len(table) == 29
    assert within["profit"].to_numpy() == pytest.approx(2e6 * moves["A"] - 1e6 * moves["B"])
    for rival in "garch_", "dcc_":
        assert np.median(table[f"{rival}var_99"] / table["var_99"]) == pytest.approx(1, abs=0.15)
    assert set(done.losses["model"]) == {"WISMC", "component GARCH", "DCC"}
    assert "A book of 2 stocks." in (tmp_path / "report.html").read_text()
    assert "finished" in wismc("status", tmp_path).out

    def records():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("backtest.zarr/symbols/*/**/zarr.json")}

    before, forecasts = records(), done.forecasts
    assert_frame_equal(wismc_dist.backtest(bars, tmp_path, **options).forecasts, forecasts)
    assert records() == before
    for other in 2 * BOOKS, None:
        with pytest.raises(InputError, match="positions changed"):
            wismc_dist.backtest(bars, tmp_path, **options | {"positions": other})


@pytest.mark.slow
def test_at_closes_with_a_split_a_late_listing_and_a_stock_that_stops(client, tmp_path, wismc):
    whole = wismc_dist.synthetic_market(list("ABC"), 75, 0.6)
    prices = whole.groupby([whole["time"].dt.date, "symbol"])["close"].last().unstack()
    bars = without(without(whole, "B", 0, 8), "C", 62)
    bars.loc[(bars["symbol"] == "A") & (bars["time"].dt.date >= prices.index[55]), ["close", "volume"]] *= [0.5, 2]
    books = pd.DataFrame({"A": 1e6, "B": [0, -1e6, 0], "C": [0, 0, 1e6]}, ["one", "listed", "stopped"])
    options = {"positions": books, "horizon": "close", "refit_every": 10, "client": client, **CELL}
    with pytest.warns(WismcWarning, match="B: It lacks too many days in 1 of the 4 windows"):
        done = wismc_dist.backtest(bars, tmp_path / "all", **options)
    table = done.forecasts.dropna()
    assert table.groupby("book").size().to_dict() == {"one": 35, "listed": 25, "stopped": 22}
    one = table[table["book"] == "one"]
    misses = np.abs(one["profit"].to_numpy() - 1e6 * prices["A"].pct_change()[40:].to_numpy())
    assert np.delete(misses, 15).max() < 1e-6
    assert misses[15] < 20_000  # the split's night counts as no move
    assert "filtered historical simulation" in set(done.losses["model"])

    shorter = wismc_dist.backtest(days_of(bars, 0, 64), tmp_path / "some", **options).forecasts.dropna()
    assert_frame_equal(
        shorter.reset_index(drop=True), table[table["time"] <= shorter["time"].max()].reset_index(drop=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("late", "AB")
def test_a_first_window_that_no_book_can_use_is_left_out(client, tmp_path, late):
    bars = without(wismc_dist.synthetic_market(list("AB"), 62), late, 0, 8)
    options = {"positions": {"A": 1, "B": 1}, "horizon": "close", "refit_every": 10, "client": client, **CELL}
    assert len(wismc_dist.backtest(bars, tmp_path, **options).forecasts) == 12


def test_a_symbol_with_no_bars_is_refused(stock_file, tmp_path, wismc):
    (book := tmp_path / "book.csv").write_text("symbol,value\nAAA,1\nBBB,1\n")
    done = wismc("backtest", stock_file, "--positions", book, "--out", tmp_path / "out")
    assert done.status == 2
    assert "book.csv: The book holds BBB" in done.err
