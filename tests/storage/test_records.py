import numpy as np
import pytest
import xarray as xr

from wismc_dist.errors import StoreError
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record, write_record

VALUES = np.arange(600_000.0)


@pytest.fixture
def place(tmp_path):
    write_record(Location.of(tmp_path), {"name": "λ"}, {"values": (("bar",), VALUES)})
    return Location.of(tmp_path)


def test_a_record_reads_back_and_opens_in_xarray(place):
    record = read_record(place)
    assert record.attrs == {"name": "λ"}
    assert np.array_equal(record.arrays["values"], VALUES)
    assert np.array_equal(xr.open_zarr(place.url, consolidated=False)["values"], VALUES)


@pytest.mark.parametrize("name", ["zarr.json", "values/zarr.json", "values/c.1"])
@pytest.mark.parametrize("harm", ["delete", "empty", "truncate"])
def test_a_damaged_record_counts_as_absent(place, tmp_path, name, harm):
    file = tmp_path / name
    file.write_bytes(file.read_bytes()[: 0 if harm == "empty" else -9])
    if harm == "delete":
        file.unlink()
    assert read_record(place) is None


def test_a_failed_write_keeps_the_old_file_and_names_the_cause(tmp_path):
    def fill_the_disk():
        with place.writing() as file:
            file.write(b"new")
            raise OSError(28, "No space left on device")

    place = Location.of(tmp_path / "file")
    place.write("old")
    with pytest.raises(StoreError, match=r"Cannot write .*file: No space left"):
        fill_the_disk()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
