import numpy as np
import pandas as pd
import pytest

from wismc_dist.market.failures import Failure
from wismc_dist.market.ingest import Frame, read_bars
from wismc_dist.market.options import Reading
from wismc_dist.storage.location import Location


@pytest.fixture(scope="session")
def truth():
    """Invented bars of three days, none after the 12th."""
    random = np.random.default_rng(0)
    time = pd.DatetimeIndex([f"2024-03-0{day} 09:{minute}" for day in (4, 5, 6) for minute in range(30, 60)])
    close = (1234.5 + random.normal(0, 0.4, len(time)).cumsum()).round(2)
    opening = np.append(close[0], close[:-1])
    high, low = (np.maximum(opening, close) + 0.05).round(2), (np.minimum(opening, close) - 0.05).round(2)
    volume = random.integers(1, 3000, len(time))
    return pd.DataFrame({"time": time, "open": opening, "high": high, "low": low, "close": close, "volume": volume})


@pytest.fixture(scope="session")
def read():
    def call(*inputs, **options):
        places = [item if isinstance(item, pd.DataFrame) else Location.of(item) for item in inputs]
        return list(
            read_bars([Frame(item) if isinstance(item, pd.DataFrame) else item for item in places], Reading(**options))
        )

    return call


@pytest.fixture
def read_text(read, tmp_path):
    """Save text or bytes, and return its one symbol's bars or failure."""

    def call(content, name="X.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (result,) = read(tmp_path / name, **options)
        return result

    return call


@pytest.fixture(scope="session")
def assert_true(truth):
    def call(bars, expected=truth):
        assert not isinstance(bars, Failure), bars.reason
        assert pd.to_datetime(bars.clock).tolist() == expected["time"].tolist()
        assert bars.price.tolist() == expected["close"].tolist()
        assert bars.volume.tolist() == expected["volume"].tolist()

    return call
