import json

import numpy as np
import pytest

from wismc_dist.storage.location import Location

FLOATS = np.random.default_rng(0).integers(2**62, size=1000).view(float).tolist()


@pytest.mark.parametrize("value", [FLOATS, [float("nan"), -float("inf"), -0.0, 2**70], "caf\udce9.csv", {"é": None}])
def test_json_reads_back_exactly(tmp_path, value):
    (place := Location.of(tmp_path / "file.json")).write(text := json.dumps(value))
    assert json.dumps(place.read_json()) == text


@pytest.mark.parametrize("data", [b"", b'{"cut": [1, 2', b"\xff\x00\x01"])
def test_damaged_json_counts_as_missing(tmp_path, data):
    (place := Location.of(tmp_path / "file.json")).write(data)
    assert place.read_json() is None
