"""``grid.csv`` depends on the data and the job, and on nothing else."""

from pathlib import Path

import pandas as pd
import pytest

from wismc_dist.market.synthetic import synthetic_stock


def grid_of(run):
    return Path(run.path, "grid.csv").read_bytes()


def batches_of(run):
    return {path: path.stat().st_mtime_ns for path in Path(run.path).glob("run.zarr/symbols/*/acf-*/zarr.json")}


@pytest.mark.parametrize(
    "options",
    [
        {"client": None, "workers": 1},
        {"client": None, "workers": 2, "processes": True},
        {"task_size": 1},
        {"task_size": 7},
    ],
    ids=str,
)
def test_workers_and_task_size_change_nothing(calibrate, stock_file, finished, options):
    run = calibrate(stock_file, **options)
    assert grid_of(run) == grid_of(finished)
    assert run.summary()["results"] == finished.summary()["results"]


def test_a_cell_does_not_depend_on_other_cells_or_symbols(calibrate, stock, finished):
    other = calibrate(
        [synthetic_stock("A", 10), stock], states=[5, 7], decay=[0.8, 0.97], levels=[4, 9], series="volume"
    )
    cell = {"symbol": "AAA", "series": "volume", "states": 5, "decay": 0.97, "levels": 4}
    assert other.grid.sel(cell).equals(finished.grid.sel(cell))


def test_the_seed_matters(calibrate, stock_file, finished):
    assert grid_of(calibrate(stock_file, seed=1)) != grid_of(finished)


def test_the_same_job_again_does_only_what_is_missing(calibrate, stock_file, finished):
    before = batches_of(calibrate(stock_file, task_size=4))
    assert batches_of(calibrate(stock_file)) == before
    unfinished, truncated, *whole = before
    unfinished.unlink()
    chunk = truncated.parent / "acf" / "c.0.0"
    chunk.write_bytes(chunk.read_bytes()[:50])
    run = calibrate(stock_file, task_size=4)
    after = batches_of(run)
    assert grid_of(run) == grid_of(finished)
    assert all(after[path] == before[path] for path in whole)
    assert 1 <= sum(stamp != before.get(path) for path, stamp in after.items()) <= 2


def test_a_growing_run_computes_only_what_is_new(calibrate, stock, stock_file):
    before = batches_of(calibrate(stock_file, task_size=1, series="returns"))
    larger = {"decay": [0.9, 0.95, 0.97], "replications": 8, "series": "returns", "task_size": 1}
    inputs = [stock_file, synthetic_stock("ZZZ", 5)]
    grown = calibrate(inputs, **larger)
    after = batches_of(grown)
    assert (len(before), len(after)) == (4 * 6, 2 * 6 * 8)
    assert before.items() <= after.items()
    assert grid_of(grown) == grid_of(calibrate(inputs, "at-once", **larger))
    assert set(pd.read_csv(Path(grown.path, "grid.csv"))["replications"]) == {8}


def test_a_race_is_as_reproducible_and_resumable_as_the_grid(calibrate, stock_file):
    race = {"search": "race", "decay": [0.5, 0.7, 0.9, 0.97], "replications": 16}
    run = calibrate(stock_file, **race, task_size=5)
    grid = grid_of(run)
    for marker in sorted(batches_of(run))[::3]:
        marker.unlink()
    assert grid_of(calibrate(stock_file, **race)) == grid == grid_of(calibrate(stock_file, "other", **race))
    assert b",4,dropped" in grid
    assert "dropped" in Path(run.path, "report.html").read_text()
