import json

import numpy as np
import pytest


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
