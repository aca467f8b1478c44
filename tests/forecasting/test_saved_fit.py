"""Saving replaces only a saved fit, and loading refuses any other file clearly, before it unpacks much."""

import io
import json
import random
import tracemalloc
import zipfile
from copy import deepcopy
from functools import reduce
from operator import getitem

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import wismc_dist
from wismc_dist import InputError

WRONG = None, "x", [], {}, [[]], -1, 0, 1, 0.5, True, 10**30, float("nan"), float("inf")


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def members_of(fit, file):
    fit.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "fit.wismc"


@pytest.fixture(scope="module")
def fits(quarter):
    return {
        "bars": wismc_dist.fit(quarter, bar="15min", states=3, levels=2, seasonal=True),
        "returns": wismc_dist.fit(np.log(quarter.set_index("time")["close"][:2000]).diff(), states=3, levels=2),
    }


@pytest.fixture
def members(fits, file):
    return members_of(fits["returns"], file)


def assert_refused(file, content):
    file.write_bytes(content)
    with pytest.raises(InputError, match=r"fit\.wismc is damaged"):
        wismc_dist.load(file)


def test_only_a_saved_fit_or_an_empty_file_is_replaced(fits, members, file):
    others = b"See model.json.", zipped({"model.json": "{}", "weights.bin": "1"}), zipped(members | {"notes": "mine"})
    for other in *others, zipped(members | {"model.json": '{"kind": "keras"}'}):
        file.write_bytes(other)
        with pytest.raises(InputError, match="holds something else"):
            fits["bars"].save(file)
        assert file.read_bytes() == other
    for replaceable in b"", zipped(members):
        file.write_bytes(replaceable)
        fits["bars"].save(file)
        assert wismc_dist.load(file).seasonal


@pytest.mark.parametrize("name", ["model.json", "data.parquet"])
@pytest.mark.parametrize("understated", [False, True])
def test_a_huge_member_is_not_unpacked(members, file, name, understated):
    content = bytearray(zipped({**members, name: members[name] + b" " * 2**25}))
    if understated:
        size_at = content.rindex(name.encode()) - 22  # in the central directory
        content[size_at : size_at + 4] = (1000).to_bytes(4, "little")
    tracemalloc.start()
    try:
        assert_refused(file, content)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_too_many_rows_are_refused_but_whatever_is_saved_loads(fits, members, file, monkeypatch):
    monkeypatch.setattr("wismc_dist.forecasting.saved_fit._FREE_ROWS", 1000, raising=False)
    old = parquet.read_table(io.BytesIO(members["data.parquet"]))
    time = old["time"][-1].as_py() + 1 + np.arange(200_000)
    more = pa.concat_tables([old, pa.table({"time": time, "value": np.zeros(len(time))})])
    packing = {"use_dictionary": False, "column_encoding": {"time": "DELTA_BINARY_PACKED"}}
    parquet.write_table(more, data := io.BytesIO(), compression="zstd", **packing)
    assert_refused(file, zipped(members | {"data.parquet": data.getvalue()}))

    flat = wismc_dist.fit(old["value"].to_numpy(), states=3, levels=2).update(np.zeros(200_000))
    flat.save(file)
    assert repr(wismc_dist.load(file)) == repr(flat)


def test_a_page_may_not_ask_for_more_than_its_rows_need(members, file, monkeypatch):
    table = pa.table({"time": np.arange(2000), "value": np.zeros(2000)})
    parquet.write_table(table, data := io.BytesIO(), compression="zstd", use_dictionary=False)
    honest = data.getvalue()
    assert honest[4:7] == b"\x15\x00\x15"  # a data page, and then its unpacked size in three bytes
    lying = honest[:7] + b"\xfe\xff\x7f" + honest[10:]
    for owner, name in (parquet.ParquetFile, "read"), (parquet, "read_table"):
        monkeypatch.setattr(owner, name, lambda *_: pytest.fail("The page was unpacked."))
    assert_refused(file, zipped(members | {"data.parquet": lying}))


@pytest.mark.parametrize("header", ["[]", "7", "null", '"x"', "", "[" * 100_000, '{"kind": "wismc-fit"}'], ids=len)
def test_a_header_that_is_none_is_refused(members, file, header):
    assert_refused(file, zipped(members | {"model.json": header}))


def test_a_later_format_asks_for_an_upgrade(members, file):
    file.write_bytes(zipped(members | {"model.json": '{"kind": "wismc-fit", "format": 99}'}))
    with pytest.raises(InputError, match="upgrade"):
        wismc_dist.load(file)


def places_in(value, place=()):
    """Yield the way to each field, and to the first item of each list."""
    for key in value if isinstance(value, dict) else [0] if isinstance(value, list) and value else []:
        yield (*place, key)
        yield from places_in(value[key], (*place, key))


def damaged_headers(header, draws):
    for *way, key in places_in(header):
        for wrong in [..., *draws.sample(WRONG, 4)]:
            parent = reduce(getitem, way, changed := deepcopy(header))
            if wrong is ...:
                del parent[key]
            else:
                parent[key] = wrong
            yield f"{way} {key} {wrong}", json.dumps(changed)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bars", "returns"])
def test_a_damaged_header_is_refused_or_makes_a_fit_that_works(fits, file, kind):
    members, faults = members_of(fits[kind], file), []
    for change, header in damaged_headers(json.loads(members["model.json"]), random.Random(0)):
        file.write_bytes(zipped(members | {"model.json": header}))
        try:
            fit = wismc_dist.load(file)
            fit.summary()
            assert np.isfinite(fit.forecast(horizon=2, paths=100)["var_99"]).all()
            assert np.isfinite(fit.simulate(bars=5)["log_return"]).all()
        except Exception as error:
            if not isinstance(error, InputError) or str(file) not in str(error):
                faults.append(f"{change}: {error!r:.80}")
    assert not faults, "\n".join(faults)


def test_a_changed_byte_is_refused_or_changes_nothing(fits, members, file):
    whole, draws = file.read_bytes(), random.Random(0)
    for at in [*range(45), *range(len(whole) - 140, len(whole)), *draws.sample(range(len(whole)), 30)]:
        file.write_bytes(whole[:at] + bytes([whole[at] ^ draws.randrange(1, 256)]) + whole[at + 1 :])
        try:
            said = wismc_dist.load(file).summary()
        except InputError as error:
            said = str(error)
        assert said == fits["returns"].summary() or "fit.wismc is damaged" in said


@pytest.mark.parametrize("options", [{"holdout": 0.2, "coupling": "paper"}, {"copula": "student", "bar": "2min"}])
def test_the_checks_let_a_runs_fit_through(calibrate, stock, file, options):
    fit = calibrate(stock, **options).fit()
    fit.save(file)
    assert wismc_dist.load(file).summary() == fit.summary()
