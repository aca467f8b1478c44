"""Every CSV file gives times as ``datetime.isoformat`` does."""

import pandas as pd
import pyarrow as pa
import pytest

from wismc_dist.storage.location import Location
from wismc_dist.storage.tables import table_writer, write_frame


@pytest.mark.parametrize("zone", [None, "UTC", "America/New_York", "Asia/Kolkata"])
@pytest.mark.parametrize("step", ["1D", "30min", "250ms"])
def test_times_are_written_one_way(tmp_path, zone, step):
    times = pd.date_range("2024-11-03", periods=9, freq=step, tz=zone).repeat(2)  # as New York's clocks go back
    frame = pd.DataFrame({"symbol": "A", "time": times, "bar": 1})
    expected = [f"{time.isoformat()},1" for time in times.to_pydatetime()]

    write_frame(Location.of(file := tmp_path / "whole.csv"), frame, ["symbol"])
    assert file.read_text().splitlines() == ["symbol,time,bar", *(f"A,{row}" for row in expected)]

    with table_writer(Location.of(file := tmp_path / "pieces.csv"), ["time"]) as writer:
        for piece in frame[:5], frame[5:]:
            writer.write(pa.Table.from_pandas(piece[["time", "bar"]], preserve_index=False))
    assert file.read_text().splitlines() == ["time,bar", *expected]
