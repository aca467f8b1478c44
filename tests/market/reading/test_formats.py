"""JSON, Feather and zstd, and their limits."""

import io
import json
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather


def shapes(truth):
    rows = truth.assign(time=truth["time"].astype(str))
    records, by_time = rows.to_dict("records"), rows.set_index("time")
    yield from (rows.to_json(orient=orient) for orient in ("records", "split", "values", "columns", "table"))
    yield from (by_time.to_json(orient=orient) for orient in ("index", "split", "columns"))
    yield rows.to_json(orient="records", lines=True)
    yield json.dumps({"meta": {"1. Symbol": "X"}, "series": by_time.to_dict("index")})
    yield json.dumps({"s": "ok", **rows.to_dict("list")})
    yield json.dumps(
        {"chart": [{"time": rows["time"].tolist(), "values": {"quote": [by_time.to_dict("list")]}}], "error": None}
    )
    yield json.dumps(
        {"candles": [{"time": row.pop("time"), "volume": row.pop("volume"), "mid": row} for row in records]}
    )
    yield json.dumps([[*rows], *rows.to_numpy().tolist()])


@pytest.mark.parametrize("number", range(14))
def test_json_of_any_shape(read_text, assert_true, truth, number):
    assert_true(read_text([*shapes(truth)][number], "X.json"))


def test_json_keyed_by_symbol(read, truth, tmp_path):
    records = json.loads(truth.to_json(orient="records", date_format="iso"))
    (tmp_path / "bars.json").write_text(json.dumps({"bars": {"AAA": records, "BBB": records[:50]}, "next": None}))
    assert [(bars.symbol, len(bars)) for bars in read(tmp_path)] == [("AAA", 90), ("BBB", 50)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"error": "rate limit"}', "JSON, but holds no table"),
        (b'[{"time": 1', "JSON that cannot be read"),
        (b'{"a": 1}\n{"a": ', "line 2 is no whole JSON value"),
        (b"\x89HDF\r\n", "it is HDF5"),
        (b"\x80\x04\x95", "a Python pickle"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"ARROW1\0\0cut", "damaged or cut short"),
        (pa.compress(b"time,close\n" * 999, "zstd", asbytes=True)[:-5], "damaged or cut short"),
    ],
    ids=range(8),
)
def test_a_refusal_names_the_format(read_text, content, message):
    assert message in read_text(content).reason


def packed(block, times):
    with pa.CompressedOutputStream(sink := pa.BufferOutputStream(), "zstd") as stream:
        for _ in range(times):
            stream.write(block)
    return sink.getvalue().to_pybytes()


def wide_feather():
    column = pa.chunked_array([pa.array(["0" * 2**24])] * 200)
    feather.write_feather(pa.table({"time": column}), file := io.BytesIO(), "zstd")
    return file.getvalue()


BOMBS = {
    "zstd": (lambda: packed(b"0" * 2**24, 400), "200 times its size"),
    "zstd in zstd": (lambda: packed(packed(packed(packed(b"1,2", 1), 1), 1), 1), "nested more than 3 deep"),
    "feather": (wide_feather, "200 times its size"),
    "deep json": (lambda: b"[" * 5_000_000, "nested more than 16 deep"),
    "many values": (lambda: packed(b"[" + b"[]," * 20_000_000 + b"[]]", 1), "more than 20,000,000 values"),
    "sparse json": (
        lambda: json.dumps([{f"k{at}": 1} for at in range(50_000)]).encode(),
        "more than 20,000,000 values",
    ),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps a process's memory")
@pytest.mark.parametrize("kind", BOMBS)
def test_a_bomb_is_refused_within_a_gigabyte_and_a_half(tmp_path, kind):
    (tmp_path / "X.json").write_bytes(BOMBS[kind][0]())
    command = ["prlimit", f"--data={3 * 2**29}", sys.executable, "-m", "wismc_dist", "inspect", tmp_path / "X.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, BOMBS[kind][1] in done.stderr) == (2, True), done.stderr


def test_a_skipped_file_is_named(read, truth, tmp_path, caplog):
    truth.to_parquet(tmp_path / "A.parq")
    pd.Series([1]).to_pickle(tmp_path / "B.pkl")
    assert [bars.symbol for bars in read(tmp_path)] == ["A"]
    assert f"Skipped {tmp_path}/B.pkl" in caplog.text
