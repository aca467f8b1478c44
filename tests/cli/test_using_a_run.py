import json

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


def test_passage_gives_the_observed_curve_and_a_close_model(wismc, finished, stock):
    answer = json.loads(wismc("passage", finished.path, "--price", "-0.3%", "--horizon=30", "--json").out)
    level = np.log(stock.set_index("time")["close"]).groupby(lambda time: time.date()).diff().dropna().cumsum()
    windows = np.lib.stride_tricks.sliding_window_view(level.to_numpy(), 31)
    fallen = np.minimum.accumulate(windows[:, 1:] - windows[:, :1], axis=1) <= np.log(0.997)
    assert answer["observed"] == pytest.approx(fallen.mean(axis=0))
    assert answer["model"] == pytest.approx(answer["observed"], abs=0.06)
    assert answer["model"] == finished.passage(price=-0.003, horizon=30)["model"].tolist()
    assert answer["low"][-1] < answer["model"][-1] < answer["high"][-1]


def test_either_and_both_add_up_to_each_alone(finished):
    def curves(**event):
        return finished.passage(horizon=20, paths=2000, volume_state=1, **event)[["model", "observed"]].to_numpy()

    together = curves(price=0.002, volume=5) + curves(price=0.002, volume=5, both=True)
    assert together == pytest.approx(curves(price=0.002) + curves(volume=5))


def test_the_exact_curve_starts_with_the_kernels_first_bar(wismc, finished):
    triplet = finished.joint().kernel()
    rise = np.exp(triplet.returns.values[-1]) - 1
    answer = json.loads(
        wismc("passage", finished.path, f"--price={100 * rise}%", "--horizon=3", "--exact", "--json").out
    )
    assert answer["model"][0] == pytest.approx(triplet.q[-1, :, 1].sum())


def test_the_joint_model_serves_any_context(finished):
    joint = finished.joint()
    assert joint.copulas["gain"].is_monotonic_decreasing
    assert joint.kernel(returns=(0, 3, 0), volume=(1, 0, 500)).q.sum() == pytest.approx(1)
    assert (joint.jumps[["returns_backward", "volume_backward"]].min(axis=1) == 0).all()
    with pytest.raises(wismc_dist.InputError, match="no context"):
        joint.kernel(returns=(9, 0, 0))


@pytest.mark.parametrize(("series", "column", "other"), [("returns", "price", "volume"), ("volume", "volume", "price")])
def test_a_run_of_one_series_simulates_that_series(calibrate, stock, series, column, other):
    run = calibrate(stock, series=series)
    paths = run.simulate(bars=100)
    assert (paths[column] > 0).all()
    assert paths[other].isna().all()
    assert run.passage(**{column: 0.002}, paths=100)["model"].is_monotonic_increasing
    with pytest.raises(wismc_dist.InputError, match=f"{series} alone"):
        run.passage(**{other: 2})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("passage", "Give a threshold"),
        ("passage --price 0.5", "not a percentage"),
        ("passage --volume 1", "no change"),
        ("passage --price 1% --exact", "Monte Carlo"),
        ("passage --price 1% --volume-state 7", "runs from 0"),
        ("passage --price 1% --symbol AAB", "such as AAA"),
        ("simulate --out paths.txt", ".parquet"),
        ("simulate --out paths.csv --bars 0", "greater than or equal to 1"),
    ],
)
def test_a_bad_question_gets_a_message(wismc, finished, arguments, message):
    command, *flags = arguments.split()
    done = wismc(command, finished.path, *flags)
    assert done.status == 2
    assert message in done.err


def test_facts_prints_tables_and_writes_a_page(wismc, stock_file, tmp_path):
    done = wismc("facts", stock_file, "--out", tmp_path)
    assert all(word in done.out for word in ("kurtosis", "Jarque-Bera", "ρ(|r|, v)", "χ²"))
    assert (tmp_path / "facts.html").read_text().count("<svg") == 8


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_simulate_replaces_its_own_output_and_nothing_else(wismc, finished, tmp_path, name):
    command = "simulate", finished.path, "--bars=2", "--out", tmp_path / name
    assert wismc(*command).status == wismc(*command).status == 0
    (tmp_path / name).write_text("time,close")
    assert wismc(*command).status == 2
    assert (tmp_path / name).read_text() == "time,close"
