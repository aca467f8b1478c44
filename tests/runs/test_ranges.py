"""Open, high and low in runs, saved fits and nightly folders. They never cause a calibration."""

import io
import pickle
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.ranged import RANGE, assert_ranges, blanked, ranged
from wismc_dist.forecasting.saved_fit import DamagedFitError, unpacked_fit
from wismc_dist.jobs.job import job_file
from wismc_dist.market.store import MarketStore
from wismc_dist.runs.days import read_days
from wismc_dist.runs.store import RunStore, SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record

FIXTURES = Path(__file__).parents[1] / "fixtures"


def stores_in(folder):
    run = RunStore.at(Location.of(folder))
    return [SymbolStore(run.place, entry) for entry in run.finished.entries]


def sources_in(folder):
    return MarketStore.open(Location.of(folder / "market.zarr")).sources()


def latest(folder):
    return max(folder.glob("20*"))


@pytest.fixture(scope="module")
def table(stock):
    return blanked(ranged(stock[: 7 * 390]), [5])


@pytest.fixture(scope="module")
def fit(table):
    return wismc_dist.fit(table[: 5 * 390], states=3, levels=3)


def saved_bars(fit, file):
    fit.save(file)
    return unpacked_fit(file.read_bytes(), str(file))[0].known()


def test_a_saved_or_pickled_fit_keeps_its_ranges_and_those_of_its_updates(fit, table, tmp_path):
    own = pickle.loads(pickle.dumps(fit))
    own = own.update(table[4 * 390 : 6 * 390].drop(columns=RANGE)).update(table[6 * 390 - 10 :])
    assert_ranges(saved_bars(own, tmp_path / "fit"), blanked(table, slice(5 * 390, 6 * 390)))


def test_a_fit_without_ranges_takes_bars_with_them(seasonal_fit, later, tmp_path):
    assert saved_bars(seasonal_fit.update(ranged(later[:390])), tmp_path / "fit").high is None


@pytest.mark.parametrize(
    "change",
    [
        lambda bars: bars.drop(columns="open"),
        lambda bars: bars.assign(high=bars["low"]),
        lambda bars: bars.assign(high=bars["high"] * np.inf),
        lambda bars: bars.assign(low=bars["low"] * 0),
        lambda bars: bars.assign(open=bars["open"] * 2),
        lambda bars: blanked(bars, [9], "low"),
        lambda bars: blanked(bars, [5], "volume"),
    ],
)
def test_a_saved_fit_with_impossible_ranges_is_refused(fit, tmp_path, change):
    fit.save(file := tmp_path / "fit")
    with zipfile.ZipFile(file) as archive:
        header, bars = archive.read("model.json"), pd.read_parquet(io.BytesIO(archive.read("data.parquet")))

    def load(bars):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("model.json", header)
            archive.writestr("data.parquet", bars.to_parquet(index=False))
        return wismc_dist.load(file)

    load(bars)
    with pytest.raises(DamagedFitError):
        load(change(bars))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["format-1", "format-2", "format-3"])
def test_a_stored_run_takes_ranges_and_loses_them_with_no_calibration(name, client, tmp_path):
    shutil.unpack_archive(FIXTURES / name / "run.zip", run := tmp_path / "run")
    (job := tmp_path / "job.toml").write_text(job_file(wismc_dist.open_run(run).summary()["job"] | {"inputs": []}))
    bars = sources_in(run)[0].load()
    assert bars.offset is None
    bare = pd.DataFrame({"time": pd.to_datetime(bars.time), "close": bars.price, "volume": bars.volume})

    def again(table):
        wismc_dist.calibrate({bars.symbol: table}, run, job=job, client=client)
        (store,) = stores_in(run)
        assert store.entry.ranges == sources_in(run)[0].ranges
        return store

    def calibrations():
        files = run.glob("run.zarr/symbols/*/[af]*-*/zarr.json")
        return {file: file.stat().st_mtime_ns for file in files if not file.parent.name.startswith("forecast")}

    first = again(bare)
    before, record = calibrations(), read_record(first.place / "days")
    for table in ranged(bare), ranged(bare, seed=1):
        kept = read_days(again(table))[0].bars
        assert_ranges(kept, table[np.isin(bars.time, kept.time)])
    assert again(bare) == first
    assert calibrations() == before != {}
    now = read_record(first.place / "days")
    assert now.attrs.get("seasons") == record.attrs.get("seasons")
    np.testing.assert_equal(now.arrays, record.arrays)
    assert "high" not in (first.place / "days").children()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "symbols", "days", "known"), [("format-1", ["SYN"], 5, 4), ("format-2", ["00700", "NA"], 40, 5)]
)
def test_an_old_nightly_folder_takes_files_with_ranges_and_restores_them(name, symbols, days, known, wismc, tmp_path):
    shutil.unpack_archive(FIXTURES / name / "nights.zip", tmp_path)
    (tmp_path / "inbox").mkdir()
    nights, stop = tmp_path / "nights", 390 * (known + 1)
    tables = {symbol: ranged(wismc_dist.synthetic_stock(symbol, days)[:stop]) for symbol in symbols}
    for symbol, table in tables.items():
        table[-780:].to_csv(tmp_path / "inbox" / f"{symbol}.csv", index=False)
    flags = ["--as-of=2024-01-09"] if name == "format-2" else []

    def refit_and_check():
        done = wismc("refit", tmp_path / "nightly.toml", *flags)
        assert done.status == 0, done.err
        for store, source in zip(stores_in(latest(nights)), sources_in(nights), strict=True):
            expected = blanked(tables[store.symbol], slice(-780))
            for bars in read_days(store)[0].bars, source.load():
                assert_ranges(bars, expected[-len(bars) :])
        return done

    refit_and_check()
    assert "unchanged" in refit_and_check().out
    shutil.rmtree(tmp_path / "inbox")
    (tmp_path / "inbox").mkdir()
    (nights / "intake.json").unlink()
    (sources_in(nights)[0].place / "high").remove()
    done = refit_and_check()
    assert "restored from the last run" in done.out + done.err


@pytest.mark.slow
def test_ranges_alone_make_a_night_with_new_forecasts_and_no_refit(wismc, tmp_path):
    shutil.unpack_archive(FIXTURES / "format-2" / "nights.zip", tmp_path)
    (tmp_path / "inbox").mkdir()
    nights, runs = tmp_path / "nights", set()
    before = stores_in(latest(nights))[1].entry
    for seed in 0, 1, 1:
        table = ranged(wismc_dist.synthetic_stock("NA", 40)[: 5 * 390], seed)
        table.to_csv(tmp_path / "inbox" / "NA.csv", index=False)
        assert wismc("refit", tmp_path / "nightly.toml", "--as-of=2024-01-08").status == 0
        runs.add(run := latest(nights))
        store = stores_in(run)[1]
        assert_ranges(read_days(store)[0].bars, table[-3 * 390 :])
        assert (store.entry.folder, store.entry.fits) == (before.folder, before.fits)
        assert len(list(run.glob(f"run.zarr/symbols/{before.folder}/forecast-*"))) == 2 + seed
    assert len(runs) == 2


@pytest.mark.slow
def test_ranges_alone_make_a_backtest_forecast_again_with_no_calibration(client, tmp_path):
    def records(pattern):
        return {file: file.stat().st_mtime_ns for file in tmp_path.glob(f"*/backtest.zarr/symbols/*/{pattern}/*.json")}

    shutil.unpack_archive(FIXTURES / "format-3" / "backtest.zip", tmp_path)
    market = MarketStore.open(Location.of(tmp_path / "backtest" / "market.zarr"))
    bars, fits, forecasts = market.sources()[0].load(), records("fit-*"), records("forecasts*")
    market.put(replace(bars, open=bars.price, high=bars.price + 0.1, low=bars.price - 0.1))
    wismc_dist.backtest(job=tmp_path / "backtest.toml", client=client)
    assert records("fit-*") == fits != {}
    assert len(records("forecasts*")) == 2 * len(forecasts)
    assert all('"high"' in file.read_text() for file in records("days"))
