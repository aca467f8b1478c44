import json
import re

import pandas as pd
import pytest
import xarray as xr

import wismc_dist


def test_a_week_of_bars_runs_with_a_warning_and_leaves_a_whole_run(wismc, stock, small_flags, tmp_path):
    stock.head(1950).to_parquet(tmp_path / "week.parquet")
    done = wismc("calibrate", tmp_path / "week.parquet", "--out", tmp_path / "run", *small_flags)
    assert done.status == 0
    assert "the result is noisy" in done.err
    assert f"Report: {tmp_path}/run/report.html" in done.out
    results = pd.DataFrame(json.loads((tmp_path / "run/summary.json").read_text())["results"])
    grid = pd.read_csv(tmp_path / "run/grid.csv")
    assert grid.groupby("series")["mape"].min().tolist() == pytest.approx(results["mape_grid"].tolist(), abs=1e-6)
    cube = xr.open_zarr(tmp_path / "run/run.zarr", consolidated=False)
    assert cube["mape"].values.ravel() == pytest.approx(grid["mape"].to_numpy(), abs=1e-6)


def test_a_market_store_gives_the_files_result(wismc, stock_file, finished, small_flags, tmp_path):
    assert wismc("ingest", stock_file, "--store", tmp_path / "store").status == 0
    assert wismc("calibrate", tmp_path / "store", "--out", tmp_path / "run", *small_flags).status == 0
    assert wismc_dist.open_run(tmp_path / "run").best.equals(finished.best)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--states=4", "4 is not an odd number"),
        ("--decay=1.0", "strictly between 0 and 1"),
        ("--decay=0.9:0.8:0.01", "not a rising range"),
        ("--decay=nan", "finite"),
        ("--hours=9-16", "not a span of the day"),
        ("--replications=1", "greater than or equal to 2"),
        ("--series=price", "'returns' or 'volume'"),
        ("--edges=5", "fall in one state"),
    ],
)
def test_a_bad_option_gets_one_message(wismc, stock_file, tmp_path, flag, message):
    done = wismc("calibrate", stock_file, "--out", tmp_path / "run", "--series=returns", flag)
    assert done.status == 2
    assert message in done.err
    assert len(done.err.splitlines()) == 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda bars: bars.drop(columns="close"), "no price column"),
        (lambda bars: bars.assign(close=5.0), "price is constant"),
        (lambda bars: bars.head(50), "Too few bars"),
    ],
)
def test_bad_data_gets_one_message_that_names_the_file(wismc, stock, tmp_path, spoil, message):
    spoil(stock).to_csv(tmp_path / "bad.csv", index=False)
    done = wismc("calibrate", tmp_path / "bad.csv", "--out", tmp_path / "run")
    assert done.status == 2
    assert message in done.err
    assert "bad.csv" in done.err
    assert len(done.err.splitlines()) == 1


def test_a_dry_run_counts_only_the_hours_that_are_kept(wismc, stock_file):
    assert re.search(r"bars: +1,200\n", wismc("calibrate", stock_file, "--dry-run", "--hours=10:00-11:00").out)


def test_hours_on_a_twelve_hour_clock_are_warned_of(wismc, stock_file):
    assert "give --hours 09:30-16:00" in wismc("inspect", stock_file, "--hours=9:30-4:00").out
    assert "cross midnight" not in wismc("inspect", stock_file, "--hours=15:00-04:00").out


def test_returns_are_not_taken_for_prices(wismc, stock, tmp_path):
    stock.assign(close=stock["close"].pct_change()).to_csv(tmp_path / "A.csv", index=False)
    done = wismc("calibrate", tmp_path / "A.csv", "--out", tmp_path / "run")
    assert (done.status, "look like returns" in done.err) == (2, True)
