"""A seasonal run on the same graph as a plain one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wismc_dist
from wismc_dist.market.synthetic import BARS_A_DAY, synthetic_stock
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location


def store_of(run):
    return Results.open(Location.of(run.path)).symbol(None)


def test_the_cells_are_scored_on_their_paths(seasonal):
    assert seasonal.summary()["job"]["score"] == "paths"
    for result, verdict in zip(seasonal.summary()["results"], seasonal.summary()["verdicts"], strict=True):
        assert (result["mape"], result["mape_se"]) == (verdict["mape_paths"], verdict["mape_paths_se"])
        assert {row.decay for row in store_of(seasonal).fit(result["series"]).grid} > {0.9, 0.935, 0.97}


def test_where_chains_are_scored_the_finalists_paths_choose_the_states(calibrate, quarter):
    run = calibrate(quarter, seasonal=True, score="chain")
    for series in "returns", "volume":
        fit = store_of(run).fit(series)
        grid = pd.DataFrame(fit.grid)
        finalists = pd.DataFrame(fit.finalists).set_index("states")
        assert finalists["decay"].tolist() == grid.loc[grid.groupby("states")["mape"].idxmin(), "decay"].tolist()
        assert fit.result.states == finalists["mape"].idxmin()


def test_a_holdout_keeps_the_later_days_out_of_the_seasons(calibrate, quarter):
    held = calibrate(quarter, holdout=0.2, seasonal=True)
    alone = calibrate(quarter[: 44 * BARS_A_DAY], "alone", seasonal=True)
    for own, other in zip(*(read_days(store_of(run))[1] for run in (held, alone)), strict=True):
        assert np.array_equal(own, other)
    assert held.grid.equals(alone.grid)
    assert held.joint().parameter == alone.joint().parameter


def test_a_batch_races_and_resumes(calibrate, quarter):
    stocks = [quarter, synthetic_stock("SHORT", 39), synthetic_stock("PRICES", 41).drop(columns="volume")]
    options = {"seasonal": True, "search": "race", "replications": 8, "task_size": 4}
    run = calibrate(stocks, **options)
    assert "needs 40 trading days to fit on, and there are 39" in run.failures["SHORT"]
    assert run.simulate("PRICES", days=1)["volume"].isna().all()
    grid, paths = Path(run.path, "grid.csv").read_bytes(), run.simulate("QQQ", days=2)
    for record in sorted(Path(run.path).glob("run.zarr/symbols/*/*/zarr.json"))[::2]:
        record.unlink()
    assert calibrate(stocks, **options).simulate("QQQ", days=2).equals(paths)
    assert Path(run.path, "grid.csv").read_bytes() == grid


def test_a_nightly_job_is_seasonal(wismc, quarter, tmp_path):
    (job := tmp_path / "job.toml").write_text(
        'inputs = "QQQ.csv"\nout = "out"\nseasonal = true\nwindow = 45\nstates = [3, 5]\ndecay = 0.9\nlevels = 3'
    )
    for days in 50, 51:
        quarter[: days * BARS_A_DAY].to_csv(tmp_path / "QQQ.csv", index=False)
        assert wismc("refit", job).status == 0
    run = wismc_dist.open_run(tmp_path / "out")
    assert run.path.endswith("_0002")
    assert run.simulate(days=1)["time"][0] == quarter["time"][51 * BARS_A_DAY]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bar": "1d", "lags": 2}, "Give intraday bars"),
        ({"bar": "2h", "lags": 2}, "Give shorter bars"),
        ({"holdout": 0.5}, "hold fewer out"),
        ({"series": "volume"}, 'series="returns,volume"'),
        ({"coupling": "paper"}, 'coupling="bar"'),
        ({"calendar": "XNYZ"}, "Try .*XNYS"),
        ({"calendar": "XNYS", "hours": "01:00-02:00"}, "No bar lies"),
    ],
    ids=str,
)
def test_what_has_no_seasons_is_refused_with_its_remedy(calibrate, quarter, options, message):
    with pytest.raises(wismc_dist.InputError, match=message):
        calibrate(quarter, seasonal=True, **options)


def test_a_plain_run_is_not_made_seasonal_unasked(calibrate, quarter):
    calibrate(quarter, series="returns", states=3)
    with pytest.raises(wismc_dist.InputError, match="seasonal was not set, now set"):
        calibrate(quarter, series="returns", states=3, seasonal=True)
