"""A batch's files are read by the workers, with the same outcome as in the client."""

import threading

import pytest

import wismc_dist
from wismc_dist.calibration import reading, staging

ONE_CELL = {"series": "returns", "states": 3, "decay": 0.9, "replications": 2, "fresh": 2}


@pytest.fixture
def files(stock, tmp_path):
    (folder := tmp_path / "bars").mkdir()
    for number in range(8):
        stock[390 * number :][:780].drop(columns="symbol").to_csv(folder / f"S{number}.csv", index=False)
    return folder


def test_the_workers_read_as_the_client_does(calibrate, files, stock, tmp_path, monkeypatch):
    threads, reader = set(), staging.read_symbols
    monkeypatch.setattr(staging, "read_symbols", lambda *own: threads.add(threading.current_thread()) or reader(*own))
    (files / "EMPTY.csv").write_text("")
    (files / "A.csv").write_text((files / "S7.csv").read_text())
    stock[780:1170].assign(symbol="S0").to_csv(files / "more.csv", index=False)
    on_workers = calibrate(files, **ONE_CELL)
    assert threads - {threading.current_thread()}
    assert not (tmp_path / "run" / ".incoming").exists()

    monkeypatch.setattr(reading, "_FEW_STOCKS", 100)
    in_client = calibrate(files, "other", **ONE_CELL)
    for part in "results", "failures", "symbols":
        assert on_workers.summary()[part] == in_client.summary()[part]
    assert (list(on_workers.failures), on_workers.summary()["symbols"][1]["days"]) == (["EMPTY"], 3)


def test_changed_data_is_refused_before_any_is_stored(calibrate, files, tmp_path):
    calibrate(files, **ONE_CELL)
    stored = {file: file.read_bytes() for file in tmp_path.glob("run/market.zarr/**/*") if file.is_file()}
    (files / "S3.csv").write_text((files / "S4.csv").read_text())
    with pytest.raises(wismc_dist.InputError, match="different data for S3"):
        calibrate(files, **ONE_CELL)
    assert {file: file.read_bytes() for file in tmp_path.glob("run/market.zarr/**/*") if file.is_file()} == stored
