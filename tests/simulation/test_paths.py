import numpy as np
import pandas as pd
import pytest

import wismc_dist


@pytest.mark.parametrize(("suffix", "read"), [("parquet", pd.read_parquet), ("csv", pd.read_csv)])
def test_simulate_writes_consistent_seeded_paths(wismc, finished, stock, tmp_path, suffix, read):
    file = tmp_path / f"paths.{suffix}"
    assert wismc("simulate", finished.path, "--paths=300", "--bars=50", "--start=end", "--out", file).status == 0
    paths = read(file)
    assert list(paths) == ["path", "bar", "log_return", "log_volume_change", "price", "volume"]
    assert np.array_equal(paths["path"] * 50 + paths["bar"], np.arange(300 * 50))
    sums = np.exp(paths.groupby("path")[["log_return", "log_volume_change"]].cumsum()).to_numpy()
    np.testing.assert_allclose(paths[["price", "volume"]], sums * stock[["close", "volume"]].to_numpy()[-1])
    pd.testing.assert_frame_equal(paths.head(100), finished.simulate(bars=50, paths=2, start="end"))
    assert not finished.simulate(bars=50, start="end", seed=1).equals(finished.simulate(bars=50, start="end"))


def test_a_million_bars_join_up_and_stay_plausible(finished, stock):
    path = finished.simulate(bars=1_000_000)
    np.testing.assert_allclose(np.diff(np.log(path[["price", "volume"]]), axis=0), path.iloc[1:, 2:4], atol=1e-9)
    assert path["volume"].between(stock["volume"].min() / 10.1, stock["volume"].max() * 10.1).all()
    assert path["volume"].median() == pytest.approx(stock["volume"].median(), rel=0.3)


@pytest.mark.parametrize(("series", "column", "other"), [("returns", "price", "volume"), ("volume", "volume", "price")])
def test_a_run_of_one_series_simulates_that_series(calibrate, stock, series, column, other):
    run = calibrate(stock, series=series)
    paths = run.simulate(bars=100)
    assert (paths[column] > 0).all()
    assert paths[other].isna().all()
    assert run.passage(**{column: 0.002}, paths=100)["model"].is_monotonic_increasing
    with pytest.raises(wismc_dist.InputError, match=f"{series} alone"):
        run.passage(**{other: 2})


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_simulate_replaces_its_own_output_and_nothing_else(wismc, finished, tmp_path, name):
    command = "simulate", finished.path, "--bars=2", "--out", tmp_path / name
    assert wismc(*command).status == wismc(*command).status == 0
    (tmp_path / name).write_text("time,close")
    assert wismc(*command).status == 2
    assert (tmp_path / name).read_text() == "time,close"
