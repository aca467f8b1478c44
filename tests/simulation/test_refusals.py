"""Requests that cannot be met are refused before any path is made."""

import shutil

import numpy as np
import pytest

from wismc_dist import InputError, WismcWarning, fit


@pytest.fixture
def no_paths(monkeypatch):
    def begun(*_):
        raise AssertionError("The paths were begun.")

    for name in "simulate_bars", "simulate_days":
        monkeypatch.setattr(f"wismc_dist.simulation.paths.{name}", begun)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"bars": 10**12}, "1,000,000,000,000 bars, and the most is"),
        ({"bars": 10**30}, "the most is"),
        ({"bars": 10**6, "paths": 10**6}, "the most is"),
        ({"bars": 1, "paths": 10**30}, "paths: the value must be less than"),
        ({"days": 10**9}, "days: the value must be less than"),
        ({"days": 1000, "paths": 10**9}, "the most is"),
        ({"days": 1, "tick": 1e-320}, "A tick of 1e-320 is too fine"),
    ],
)
def test_the_command_and_python_refuse_alike(wismc, finished, tmp_path, no_paths, asked, message):
    flags = [f"--{name}={value}" for name, value in asked.items()]
    done = wismc("simulate", finished.path, *flags, "--out", tmp_path / "paths.parquet")
    assert done.status == 2
    assert not any(tmp_path.iterdir())
    assert message in done.err
    with pytest.raises(InputError, match=message):
        finished.simulate(**asked)


def test_paths_beyond_memory_are_sent_to_the_command(finished, no_paths):
    with pytest.raises(InputError, match=r"8,000\.0 GB of memory.*wismc simulate"):
        finished.simulate(bars=10**5, paths=10**6)


def test_paths_beyond_the_disk_are_refused_and_fewer_are_not(wismc, finished, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    command = "simulate", finished.path, "--out", tmp_path / "paths.parquet"
    done = wismc(*command, "--days=1000")
    assert (done.status, "390,000 bars need over 3.1 MB" in done.err) == (2, True)
    assert wismc(*command, "--days=10").status == 0


@pytest.mark.parametrize("tick", [1e-18, 1.2345678901234567e-30])
def test_the_finest_ticks_leave_the_prices_as_they_are(finished, tick):
    np.testing.assert_allclose(finished.simulate(days=1, tick=tick)["price"], finished.simulate(days=1)["price"])


def test_a_path_so_long_that_its_price_overflows_says_so(stock):
    soaring = stock[["time", "volume"]].assign(close=stock["close"] * np.exp(np.arange(len(stock)) / 1000))
    model = fit(soaring, states=5, levels=5)
    with pytest.warns(WismcWarning, match="out of the range of numbers"):
        assert np.isfinite(model.simulate(bars=1_000_000)["log_return"]).all()
