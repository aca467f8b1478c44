import numpy as np
import pandas as pd
import pytest

from tests.model import oracle
from wismc_dist.calibration.search.evidence import Evidence, MissingError
from wismc_dist.calibration.search.selection import search, selections_of
from wismc_dist.calibration.search.walk import WarmStart
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.chain.mape import Target


def searched(settings, mape_of, noise=0.0, method=search, **options):
    """Run a search on invented ACFs, and return its selection with the replications that it asked for."""
    acfs, targets = {}, dict.fromkeys(settings.states, Target(np.full(4, 0.1), 10**6))
    random = np.random.default_rng(0)
    while True:
        try:
            return method(settings, "returns", Evidence(acfs, targets), **options), sum(map(len, acfs.values()))
        except MissingError as missing:
            for cell, numbers in missing.replications.items():
                for number in numbers:
                    acfs.setdefault(cell, {})[number] = 0.1 + 0.001 * (
                        mape_of(cell) + noise * random.standard_normal(4)
                    )


def test_the_argmin_and_its_ties():
    mapes = {0.8: 30.0, 0.9: 10.0, 0.95: 10.1}
    selection, _ = searched(Settings(states=5, levels=5, decay=list(mapes)), lambda cell: mapes[cell.decay], noise=4)
    assert {cell.decay for cell in selection.ties} == {0.9, 0.95}
    assert selection.chosen == min(selection.scores, key=lambda cell: selection.scores[cell].mape)


def test_epsilon_stops_adding_states():
    mapes = {3: 20.0, 5: 10.0, 7: 9.5, 9: 1.0}
    selection, _ = searched(
        Settings(states=list(mapes), levels=5, decay=0.9, epsilon=1), lambda cell: mapes[cell.states]
    )
    assert selection.chosen == Cell(5, 0.9, 5)
    assert {cell.states for cell in selection.scores} == {3, 5, 7}


def bowl(bottom, depth=5.0):
    return lambda cell: (
        depth
        + abs(cell.states - bottom.states)
        + 100 * abs(cell.decay - bottom.decay)
        + abs(cell.levels - bottom.levels)
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_walk_finds_the_bottom_of_a_bowl_from_anywhere(seed):
    grid = Settings().cells("returns")
    start, bottom = (grid[at] for at in np.random.default_rng(seed).integers(len(grid), size=2))
    selection, _ = searched(Settings(), bowl(bottom), starts=[start])
    assert (selection.chosen, selection.walked) == (bottom, True)
    assert len(selection.scores) < len(grid)


def test_a_walk_from_the_best_cell_tries_its_neighbours_alone():
    best = Cell(9, 0.95, 10)
    selection, _ = searched(Settings(), bowl(best), starts=[best])
    assert set(selection.scores) == {best, (5, 0.95, 10), (13, 0.95, 10), (9, 0.94, 10), (9, 0.96, 10), (9, 0.95, 20)}


@pytest.mark.parametrize(("before", "walked"), [(5.0, True), (4.2, True), (3.5, False)])
def test_a_mape_that_rises_sends_the_search_over_the_whole_grid(before, walked):
    near, far = Cell(5, 0.92, 10), Cell(17, 0.98, 20)
    (selection,), _ = searched(
        Settings(),
        lambda cell: 1 if cell == far else bowl(near)(cell),
        method=selections_of,
        prefer=None,
        warm_start=WarmStart((near,), before),
    )
    assert (selection.chosen, selection.walked) == (near if walked else far, walked)


def test_a_known_wismc_has_its_decay_among_the_ties(calibrate, tmp_path):
    q, values, decay, edges = oracle.known_wismc()
    path, _ = oracle.simulate(q, values, decay, edges, 200_000, np.random.default_rng(1))
    time = pd.date_range("2024-01-01", periods=len(path), freq="min")
    bars = pd.DataFrame({"time": time, "close": np.exp(1e-4 * values[path].cumsum())})
    calibrate(bars, states=3, levels=20, decay=[0.6, 0.8, 0.9, 0.95, 0.99], replications=32, lags=40, series="returns")
    status = pd.read_csv(tmp_path / "run" / "grid.csv").set_index("decay")["status"]
    assert status[decay] in ("best", "tie")
    assert status[0.6] == status[0.99] == "beaten"


def test_the_headline_is_fresh_and_an_edge_is_reported(calibrate, stock):
    result = calibrate(stock, decay=[0.3, 0.5], series="returns").best.iloc[0]
    assert result["mape"] != result["mape_grid"]
    assert "--decay above 0.5" in result["warnings"][0]


def test_an_edge_cell_that_ties_with_an_inner_one_is_not_reported(calibrate, stock):
    result = calibrate(stock, states=5, decay=[0.95, 0.9500001], series="returns").best.iloc[0]
    assert (result["ties"], result["on_edge"], result["warnings"]) == (1, [], [])


def test_noise_is_said_to_have_no_memory(calibrate, stock):
    noise = stock.assign(close=np.exp(1e-3 * np.random.default_rng(0).standard_normal(len(stock)).cumsum()))
    assert "No memory to calibrate" in calibrate(noise, series="returns", lags=100).best["warnings"][0][0]


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "paper"},
        {"binning": "sigma", "power": 2},
        {"edges": "0.0003,0.001", "volume_edges": [1]},
        {"levels": 1},
    ],
    ids=str,
)
def test_the_stored_model_is_the_one_that_was_scored(calibrate, stock, options):
    run = calibrate(stock, **options)
    for row in run.best.itertuples():
        model = run.model(series=row.series)
        assert (len(model.states), model.decay, model.levels) == (row.states_used, row.decay, row.levels_used)
        assert model.kernel.borrowed.sum() == row.borrowed_rows
        assert row.mape == (row.mape_discretised if "preset" in options else row.mape_raw)


def test_settings_read_lists_and_ranges_and_a_preset_yields_to_them():
    settings = Settings(decay="0.90:0.93:0.01,0.5", states="9,5,5", preset="paper")
    assert (settings.decay, settings.states, settings.levels) == ((0.5, 0.9, 0.91, 0.92, 0.93), (5, 9), (5,))


@pytest.mark.parametrize(("yesterday", "kept"), [(0.8, False), (0.9, True), (0.95, True), (0.5, False)])
def test_a_preferred_cell_is_kept_while_it_is_among_the_ties(yesterday, kept):
    mapes, prefer = {0.8: 30.0, 0.9: 10.0, 0.95: 10.1}, Cell(5, yesterday, 5)
    settings = Settings(states=5, levels=5, decay=list(mapes))
    assert (searched(settings, lambda cell: mapes[cell.decay], noise=4, prefer=prefer)[0].chosen == prefer) == kept


def test_the_race_drops_beaten_cells_and_refines_the_decay():
    def mape_of(cell):
        return 5 + 400 * abs(cell.decay - 0.933) + abs(cell.states - 9)

    grid = {"states": "3:21:2", "levels": 5, "decay": "0.80:0.99:0.01"}
    (raced, spent), (full, budget) = (
        searched(Settings(**grid, search=way), mape_of, noise=1) for way in ("race", "grid")
    )
    assert spent < budget / 4
    assert (full.chosen, raced.chosen) == (Cell(9, 0.93, 5), Cell(9, 0.9325, 5))
    assert len(raced.dropped) > 190
    assert not full.dropped
    assert (
        searched(Settings(**grid, search="race"), mape_of, noise=1, prefer=Cell(9, 0.933, 5))[0].chosen.decay == 0.933
    )
