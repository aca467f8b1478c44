"""A simulation that the workers write in parts."""

import json

import pandas as pd
import pyarrow as pa
import pytest

from wismc_dist.errors import InputError

MARKET = "--together", "--ohlc", "--days=2", "--paths=3"


def test_parts_read_back_as_the_one_file_and_replace_earlier_ones(wismc, trio, tmp_path):
    assert wismc("simulate", trio.path, *MARKET, "--out", tmp_path / "days.parquet").status == 0
    assert wismc("simulate", trio.path, *MARKET, "--out", tmp_path / "parts").status == 0
    assert len(list(tmp_path.glob("parts/part-*.parquet"))) == 3
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "parts"), pd.read_parquet(tmp_path / "days.parquet"))
    assert json.loads((tmp_path / "parts" / "_finished.json").read_text())["bars"] == 3 * 2 * 3 * 390

    assert wismc("simulate", trio.path, "--symbol=A", "--days=1", "--out", f"{tmp_path}/parts/").status == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "parts"), trio.simulate("A", days=1))


def test_a_refused_request_leaves_earlier_parts_and_a_stopped_one_cannot_be_read(wismc, trio, tmp_path, monkeypatch):
    command = "simulate", trio.path, *MARKET, "--out", tmp_path
    assert wismc(*command).status == 0
    assert wismc(*command, "--tick=80").status == 2
    assert len(pd.read_parquet(tmp_path)) == 3 * 2 * 3 * 390

    def full(*_):
        raise InputError("The disk is full.")

    with monkeypatch.context() as patched:
        patched.setattr("wismc_dist.simulation.paths.write_part", full)
        assert wismc(*command).status == 2
    assert not (tmp_path / "_finished.json").exists()
    with pytest.raises((pa.ArrowInvalid, OSError), match="UNFINISHED"):
        pd.read_parquet(tmp_path)
    assert wismc(*command).status == 0


@pytest.mark.parametrize("name", ["mine/notes.txt", "mine/part-000000000-0000.parquet", "mine"])
def test_other_files_are_never_replaced(wismc, trio, tmp_path, name):
    (file := tmp_path / name).parent.mkdir(exist_ok=True)
    file.write_text("kept")
    done = wismc("simulate", trio.path, *MARKET, "--out", tmp_path / "mine")
    assert (done.status, "holds something else" in done.err) == (2, True)
    assert [own.read_text() for own in tmp_path.rglob("*") if own.is_file()] == ["kept"]


@pytest.mark.slow
def test_worker_processes_write_to_an_object_store_or_send_their_tables(trio, s3, processes, tmp_path):
    env = {
        "AWS_ENDPOINT_URL": s3["endpoint_url"],
        "AWS_ACCESS_KEY_ID": s3["key"],
        "AWS_SECRET_ACCESS_KEY": s3["secret"],
    }
    expected = trio.simulate(together=True, ohlc=True, days=2, paths=3)
    for out in "s3://bucket/market/", tmp_path / "days.parquet":
        processes.finish("simulate", trio.path, *MARKET, "--processes", "--workers=2", "--out", out, env=env)
    pd.testing.assert_frame_equal(pd.read_parquet("s3://bucket/market/", storage_options=s3), expected)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "days.parquet"), expected)
