"""A refit that starts its search from the last run."""

import shutil

import pandas as pd
import pytest

import wismc_dist
from wismc_dist.calibration import task_order
from wismc_dist.nightly import refit

GRID = {"decay": "0.80:0.98:0.02", "replications": 6, "lags": 20}


def grid(folder):
    return pd.read_csv(f"{wismc_dist.open_run(folder).path}/grid.csv").set_index(["symbol", "series", "decay"])


def test_the_second_night_scores_some_cells_as_the_full_grid_does(nights, client):
    nights.set(**GRID)
    for days in (0, 5), (5, 6):
        nights.deliver("A", *days)
        walked = wismc_dist.refit(nights.job, client=client)
        wismc_dist.refit(nights.job, client=client, out=nights.out.with_name("full"), search="grid")
    some, every = grid(nights.out), grid(nights.out.with_name("full"))
    assert 3 <= len(some) < len(every) == 10
    assert some["mape"].equals(every["mape"][some.index])
    assert every["status"][some.index[some["status"] == "best"]].item() != "beaten"
    assert f"tried only the {len(some)} that" in (nights.out / walked.path / "report.html").read_text()


def test_each_symbol_has_its_own_night_for_the_full_grid(nights, client, monkeypatch):
    monkeypatch.setattr(refit, "_FULL_SEARCH_NIGHTS", 3)
    monkeypatch.setattr("wismc_dist.calibration.search.walk._POINTS", 1000)
    nights.set(**GRID | {"decay": "0.70:0.99:0.01", "replications": 2})
    full = []
    for days in (0, 5), (5, 6), (6, 7), (7, 8):
        for symbol in "ABC":
            nights.deliver(symbol, *days)
        wismc_dist.refit(nights.job, client=client)
        full.append([symbol for symbol, cells in grid(nights.out).groupby("symbol") if len(cells) == 30])
    assert full[0] == sorted(symbol for night in full[1:] for symbol in night) == ["A", "B", "C"]
    assert max(map(len, full[1:])) < 3


@pytest.mark.filterwarnings("ignore::wismc_dist.WismcWarning")
def test_a_symbol_as_one_task_gives_the_same_run_and_fails_alone(nights, client, monkeypatch):
    nights.set(**GRID, series=["returns", "volume"])
    for symbol in "AB":
        nights.deliver(symbol, 0, 5)
    wismc_dist.refit(nights.job, client=client)
    nights.deliver("A", 5, 6)
    nights.deliver("B", 5, 10, change=lambda bars: bars.assign(close=10.0))
    other = shutil.copytree(nights.out, nights.out.with_name("other"))
    in_steps = wismc_dist.refit(nights.job, client=client)
    monkeypatch.setattr(task_order, "_MANY_SYMBOLS", 1)
    at_once = wismc_dist.refit(nights.job, client=client, out=other)
    assert grid(other).equals(grid(nights.out))
    assert at_once.simulate("A", bars=50).equals(in_steps.simulate("A", bars=50))
    assert "The price is constant" in at_once.failures["B"]
