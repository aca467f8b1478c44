"""Fixtures that all tests share."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

import wismc_dist
from wismc_dist.cli.main import run as run_command
from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.options import Placement

pytest_plugins = ["tests.processes"]
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Mark the tests of real data, so that ``make test-slow`` runs them. CI runs ``make test`` without that data."""
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.real_data)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def wismc(capsys):
    """Run the command in this process. An error that would be a traceback fails the test."""

    def call(*arguments):
        capsys.readouterr()
        status = run_command([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def client():
    with connect(Placement(workers=2)) as started:
        yield started


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("WISMC_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("WISMC_TEST_DATA names no folder of real market data")
    return folder


@pytest.fixture(scope="session")
def stock():
    return synthetic_stock("AAA", days=20)


@pytest.fixture(scope="session")
def stock_file(stock, tmp_path_factory):
    path = tmp_path_factory.mktemp("bars") / "AAA.csv"
    stock.to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def market():
    """Returns and volume changes of a synthetic stock."""
    bars = synthetic_stock("BBB", days=150)
    return np.diff(np.log(bars["close"].to_numpy())), np.diff(np.log(bars["volume"].to_numpy()))


@pytest.fixture(scope="session")
def small():
    """Settings for a grid of four cells."""
    return {"states": [3, 5], "decay": [0.9, 0.97], "levels": [4], "replications": 6, "fresh": 8, "lags": 20}


@pytest.fixture(scope="session")
def small_flags(small):
    return [f"--{key}={','.join(map(str, np.atleast_1d(value)))}" for key, value in small.items()]


@pytest.fixture
def calibrate(client, small, tmp_path):
    """Calibrate the small grid into a folder of the test's own."""

    def call(data, out="run", **options):
        return wismc_dist.calibrate(data, tmp_path / out, **{"client": client, **small, **options})

    return call


@pytest.fixture(scope="session")
def finished(stock_file, client, small, tmp_path_factory):
    """A finished run, which no test may change."""
    return wismc_dist.calibrate(stock_file, tmp_path_factory.mktemp("finished"), client=client, **small)


@pytest.fixture(scope="session")
def quarter():
    """A stock with enough days for the seasonal model."""
    return synthetic_stock("QQQ", days=55)


@pytest.fixture(scope="session")
def seasonal_fit(quarter):
    """A seasonal fit to its first 45 days."""
    return wismc_dist.fit(quarter[: 45 * 390], states=5, levels=5, seasonal=True)


@pytest.fixture(scope="session")
def later(quarter):
    return quarter[45 * 390 :]


@pytest.fixture(scope="session")
def seasonal(quarter, client, small, tmp_path_factory):
    """A finished seasonal run, which no test may change."""
    return wismc_dist.calibrate(quarter, tmp_path_factory.mktemp("seasonal"), client=client, seasonal=True, **small)
