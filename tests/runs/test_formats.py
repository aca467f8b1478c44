"""What a release stored opens, whole, in every later one.

Each folder in ``tests/fixtures`` holds a run of synthetic data with its market store and its job file, and the
figures that its release read from it. Never change a released one: ``tests.fixtures.make`` adds another.
"""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wismc_dist
from tests.fixtures.make import half_hours
from wismc_dist.jobs.job import job_file
from wismc_dist.market.store import MarketStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record

FIXTURES = sorted((Path(__file__).parents[1] / "fixtures").glob("format-*"))
FIRST = FIXTURES[0]


@pytest.fixture(params=FIXTURES, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    shutil.unpack_archive(tmp_path / "run.zip", tmp_path / "run")
    return tmp_path


def test_every_record_is_whole_and_opens_in_xarray(stored):
    groups = [file.parent for file in stored.rglob("zarr.json") if '"group"' in file.read_text()[:60]]
    assert len(groups) > 10
    for group in groups:
        assert set(xr.open_zarr(group, consolidated=False).load().variables) == set(
            read_record(Location.of(group)).arrays
        )


def test_the_market_store_gives_its_bars(stored):
    (source,) = MarketStore.open(Location.of(stored / "run" / "market.zarr")).sources()
    bars, expected = source.load(), json.loads((stored / "expected.json").read_text())
    assert [bars.symbol, len(bars), bars.stamp(-1), bars.price[-1], bars.volume.sum()] == expected["market"]


def test_the_run_gives_its_results_models_and_report(stored, wismc):
    run, expected = wismc_dist.open_run(stored / "run"), json.loads((stored / "expected.json").read_text())
    assert run.summary()["results"] == json.loads((stored / "run" / "summary.json").read_text())["results"]
    assert run.grid["mape"].equals(
        xr.open_zarr(stored / "run" / "run.zarr", consolidated=False)["mape"].assign_coords(run.grid.coords)
    )
    for series, transitions in expected["p"].items():
        assert run.model(series=series).kernel.p == pytest.approx(np.array(transitions))
    assert run.joint().kernel().q.sum(axis=2) == pytest.approx(np.array(expected["joint"]), abs=1e-7)
    assert np.isfinite(run.simulate(bars=100).to_numpy()).all()
    assert wismc("report", stored / "run").status == 0


def test_a_seed_keeps_its_paths(stored):
    run = wismc_dist.open_run(stored / "run")
    paths = pd.concat([run.simulate(bars=20, paths=2, start=start, seed=1) for start in ("long-run", "end")])
    assert paths.to_numpy() == pytest.approx(pd.read_csv(stored / "paths.csv").to_numpy(), rel=1e-9)


def test_days_are_simulated_as_they_were(stored):
    days = wismc_dist.open_run(stored / "run").simulate(days=2, seed=1, tick=0.01)
    assert days["after_break"].sum() == 2
    if (file := stored / "days.csv").exists():
        expected = pd.read_csv(file)
        assert days.pop("time").astype(str).tolist() == expected.pop("time").tolist()
        pd.testing.assert_frame_equal(days, expected, rtol=1e-9)


@pytest.mark.parametrize("stored", FIXTURES[1:], indirect=True, ids=lambda folder: folder.name)  # the first has 4 days
@pytest.mark.parametrize(("name", "together"), [("bars", False), ("market", True)])
def test_whole_bars_and_markets_are_simulated_as_they_were(stored, name, together):
    days = wismc_dist.open_run(stored / "run").simulate(days=3, seed=1, together=together, ohlc=True, drift=False)
    assert (days["high"] >= days["low"]).all()
    if (file := stored / f"{name}.csv").exists():
        pd.testing.assert_frame_equal(days.drop(columns="time"), pd.read_csv(file).drop(columns="time"), rtol=1e-9)


def test_a_run_resumes_on_its_stored_work(stored, client):
    grid, batches = (stored / "run" / "grid.csv").read_text(), set(stored.glob("run/run.zarr/symbols/*/acf-*"))
    (job := stored / "own.toml").write_text(job_file(wismc_dist.open_run(stored / "run").summary()["job"]))
    for fit in stored.glob("run/run.zarr/symbols/*/fit-*/zarr.json"):
        fit.unlink()
    wismc_dist.calibrate(stored / "run" / "market.zarr", stored / "run", job=job, client=client)
    assert set(stored.glob("run/run.zarr/symbols/*/acf-*")) == batches
    pd.testing.assert_frame_equal(*map(pd.read_csv, (stored / "run" / "grid.csv", io.StringIO(grid))), rtol=1e-3)


def test_a_refit_folder_goes_on_as_its_release_would(wismc, tmp_path):
    shutil.unpack_archive(FIRST / "nights.zip", tmp_path)
    (tmp_path / "inbox").mkdir()
    assert "unchanged" in wismc("refit", tmp_path / "nightly.toml").out
    wismc_dist.synthetic_stock("SYN", 5)[-390:].to_csv(tmp_path / "inbox" / "SYN.csv", index=False)
    assert wismc("refit", tmp_path / "nightly.toml").status == 0
    expected = pd.read_csv(tmp_path / "next-history.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "nights" / "history.csv")[[*expected]], expected, atol=0.01)


@pytest.mark.parametrize("folder", FIXTURES[1:], ids=lambda folder: folder.name)
def test_a_refit_folder_keeps_its_whole_history_and_scores_its_last_forecasts(folder, wismc, tmp_path):
    shutil.unpack_archive(folder / "nights.zip", tmp_path)
    files = [tmp_path / "nights" / name for name in ("history.csv", "forecast_history.csv")]
    fits, forecasts = (pd.read_csv(file, dtype={"symbol": str}, keep_default_na=False, na_values="") for file in files)
    (tmp_path / "inbox").mkdir()
    assert "unchanged" in wismc("refit", tmp_path / "nightly.toml", "--as-of=2024-01-08").out
    for symbol in "00700", "NA":
        bars = wismc_dist.synthetic_stock(symbol, 40)[5 * 390 : 6 * 390].drop(columns="symbol")
        bars.to_csv(tmp_path / "inbox" / f"{symbol}.csv", index=False)
    assert wismc("refit", tmp_path / "nightly.toml", "--as-of=2024-01-09").status == 0
    now = wismc_dist.refit_history(tmp_path / "nights")
    assert now.drop(columns="flags")[:6].to_numpy().tolist() == fits.drop(columns="flags").to_numpy().tolist()
    now = wismc_dist.refit_history(tmp_path / "nights", forecasts=True)
    assert now["symbol"].tolist() == ["00700", "NA"] * 4
    np.testing.assert_allclose(now["var_99"][:6], forecasts["var_99"])
    np.testing.assert_allclose(now["log_return"][:4], forecasts["log_return"][:4])
    assert now["log_return"][5] == pytest.approx(np.log(bars["close"].iloc[30] / bars["close"].iloc[0]))


@pytest.mark.parametrize("folder", FIXTURES[1:], ids=lambda folder: folder.name)
def test_a_saved_fit_gives_its_forecasts(folder):
    """Later releases may forecast risk better, as format 3 does from a chain as thin as format 2's fixture has."""
    forecasts = wismc_dist.load(folder / "syn.wismc").forecast(horizon=[2, "1d"], every=40, seed=1)
    stored = pd.read_csv(folder / "forecasts.csv")
    same = ["horizon", "volume", "volume_low", "volume_high"]
    assert forecasts[same].to_numpy() == pytest.approx(stored[same].to_numpy(), rel=1e-4)
    tolerance = 1e-4 if folder == FIXTURES[-1] else 0.3
    assert list(forecasts)[: stored.shape[1]] == list(stored)
    assert forecasts[[*stored]].iloc[:, 2:].to_numpy() == pytest.approx(stored.iloc[:, 2:].to_numpy(), rel=tolerance)


@pytest.mark.parametrize("folder", FIXTURES[1:], ids=lambda folder: folder.name)
def test_a_backtest_keeps_its_calibrations_and_outcomes_and_forecasts_again(folder, wismc, client, tmp_path):
    def calibrations():
        files = (tmp_path / "backtest" / "backtest.zarr").glob("symbols/*/*-returns-*/zarr.json")
        return {file: file.stat().st_mtime_ns for file in files}

    shutil.unpack_archive(folder / "backtest.zip", tmp_path)
    assert json.loads(wismc("status", tmp_path / "backtest", "--json").out)["state"] == "finished"
    before, stored = calibrations(), pd.read_parquet(tmp_path / "backtest" / "forecasts.parquet")
    coverage = json.loads((tmp_path / "backtest" / "summary.json").read_text())["symbols"][0]["coverage"]
    done = wismc_dist.backtest(job=tmp_path / "backtest.toml", client=client)
    assert calibrations() == before != {}
    assert [*done.forecasts][: stored.shape[1]] == [*stored]
    assert [*done.coverage][1 : len(coverage[0]) + 1] == [*coverage[0]]
    same = ["symbol", "time", "horizon", "log_return", "realised_volatility", "realised_volume", "regular", "at_close"]
    same.append("rolling_volume")  # the one baseline that has not changed on clean bars
    pd.testing.assert_frame_equal(done.forecasts[same], stored[same], rtol=1e-12, atol=0)
    assert done.forecasts["rolling_scaled_volume"].gt(0).all()


@pytest.mark.slow
@pytest.mark.parametrize("folder", FIXTURES[2:], ids=lambda folder: folder.name)
def test_stored_books_go_on(folder, client, tmp_path):
    shutil.unpack_archive(folder / "books.zip", tmp_path)
    job, stored = tmp_path / "books.toml", pd.read_csv(tmp_path / "risk.csv")
    risk = wismc_dist.load(tmp_path / "desk.wismc").risk(tmp_path / "book.csv")
    assert risk["var_99"].to_numpy() == pytest.approx(stored["var_99"], rel=1e-4 if folder == FIXTURES[-1] else 0.3)

    closes = half_hours().groupby([pd.Grouper(key="time", freq="D"), "symbol"])["close"].last().unstack()
    wismc_dist.refit(job, as_of="2024-03-21", client=client)
    first = wismc_dist.refit_history(tmp_path / "nights", books=True).iloc[0]
    assert first["var_99"] == pytest.approx(stored["var_99"][0])
    assert first["profit"] == pytest.approx(closes.pct_change().loc["2024-03-21"] @ [2000, -1000])

    before = pd.read_parquet(tmp_path / "backtest" / "forecasts.parquet")
    again = wismc_dist.backtest(out=tmp_path / "backtest", job=job, horizon="close", paths=100, client=client)
    pd.testing.assert_frame_equal(again.forecasts[["book", "time", "profit"]], before[["book", "time", "profit"]])


def test_the_job_file_still_runs_on_the_store(stored, client):
    again = wismc_dist.calibrate(job=stored / "job.toml", client=client)
    assert again.symbols == wismc_dist.open_run(stored / "run").symbols


@pytest.mark.parametrize(
    ("store", "command"), [("run.zarr", "report"), ("run.zarr", "status"), ("market.zarr", "facts")]
)
def test_a_newer_format_is_refused(stored, wismc, store, command):
    metadata = json.loads((file := stored / "run" / store / "zarr.json").read_text())
    metadata["attributes"] |= {"format": 99, "version": "9.0"}
    file.write_text(json.dumps(metadata))
    done = wismc(command, file.parent)
    assert done.status == 2
    assert "format 99, written by wismc-dist 9.0" in done.err
    assert "upgrade" in done.err
