"""What a release stored opens, whole, in every later one.

Each folder in ``tests/fixtures`` holds a run of synthetic data with its market store and its job file, and the
figures that its release read from it. Never change one: add another with each new format.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wismc_dist
from wismc_dist.market.store import MarketStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record

FIXTURES = sorted((Path(__file__).parents[1] / "fixtures").glob("format-*"))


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
