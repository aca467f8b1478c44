"""Choosing a cell by its paths."""

import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

import wismc_dist
from wismc_dist.calibration.search.by_paths import select_by_paths
from wismc_dist.calibration.search.evidence import Evidence, MissingError
from wismc_dist.calibration.tasks.fresh_score import is_in_doubt
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.chain.mape import Score, Target

TARGET = Target(0.3 * np.arange(1, 101) ** -0.4, 10**6)
RACE = Settings(score="paths", search="race")


def selected(settings, mape_of, spread, seed=0, prefer=None):
    """Search invented paths, whose level varies by ``spread`` points, partly alike for all cells."""
    acfs, random = {}, np.random.default_rng(seed)
    shared = random.standard_normal(256)

    def simulate(wanted):
        for cell, numbers in wanted.items():
            for number in numbers:
                level = mape_of(cell) + spread * (0.8 * shared[number] + 0.6 * random.standard_normal())
                acfs.setdefault(cell, {})[number] = TARGET.acf * (1 + level / 100)

    while True:
        try:
            evidence = Evidence(acfs, dict.fromkeys(settings.states, TARGET), simulate)
            return select_by_paths(settings, "returns", evidence, prefer), sum(map(len, acfs.values()))
        except MissingError as missing:
            simulate(missing.replications)


def valley(cell):
    return 10 + 400 * abs(cell.decay - 0.9525) + abs(cell.states - 9) / 2 + (cell.levels == 10)


def test_the_decay_is_refined_to_a_quarter_of_a_step_for_a_third_of_the_grids_work():
    selection, spent = selected(RACE, valley, spread=0.5)
    assert selection.chosen == Cell(9, 0.9525, 20)
    assert spent < 0.35 * 32 * len(RACE.cells("returns"))
    assert selection.scores.keys() > set(RACE.cells("returns"))


def test_the_seed_hardly_decides_however_much_the_paths_vary():
    losses = [valley(selected(RACE, valley, spread=7, seed=seed)[0].chosen) - 10 for seed in range(12)]
    assert np.mean(losses) < 0.5


def test_a_named_search_scores_every_cell_in_full():
    settings = Job(seasonal=True, search="grid").settings_for("A")
    assert not selected(settings, valley, spread=0.5)[0].dropped
    assert Job(seasonal=True).settings_for("A").search == "race"
    assert (Job().settings_for("A").search, Job().settings_for("A").score) == ("grid", "chain")


@pytest.mark.parametrize(
    ("prefer", "stays"),
    [(Cell(9, 0.951, 20), True), (Cell(13, 0.9525, 20), False), (Cell(11, 0.9525, 20), False)],
    ids=["a little worse", "clearly worse", "off the grid"],
)
def test_an_earlier_cell_stays_unless_it_is_clearly_worse(prefer, stays):
    assert (selected(RACE, valley, spread=0.5, prefer=prefer)[0].chosen == prefer) == stays


def test_epsilon_stops_adding_states():
    mapes = {3: 20.0, 5: 10.0, 7: 9.5, 9: 1.0}
    settings = Settings(score="paths", states=list(mapes), levels=5, decay=0.9, epsilon=1)
    assert selected(settings, lambda cell: mapes[cell.states], spread=0.1)[0].chosen == Cell(5, 0.9, 5)


@pytest.mark.parametrize(
    ("mape", "spread", "in_doubt"), [(4, 3, False), (4, 15, True), (8, 5, True), (8, 1, False), (30, 5, False)]
)
def test_more_paths_are_drawn_only_for_a_large_error_or_a_close_verdict(mape, spread, in_doubt):
    levels = np.random.default_rng(0).standard_normal((128, 1))
    acfs = TARGET.acf * (1 + (mape + spread * (levels - levels.mean())) / 100)
    assert is_in_doubt(Score.of(acfs, TARGET), TARGET) == in_doubt


def test_the_headline_of_a_plain_run_on_paths_is_that_of_simulate(calibrate, stock):
    run = calibrate(stock, score="paths", fresh=256)
    paths = run.simulate(bars=int(run.best["bars"][0]), paths=100, seed=1)
    inside = stock["time"].dt.date.eq(stock["time"].dt.date.shift())
    columns = {"returns": ("close", "log_return"), "volume": ("volume", "log_volume_change")}
    for row in run.best.itertuples():
        real, simulated = columns[row.series]
        acfs = np.array([acf(own.abs(), nlags=20)[1:] for _, own in paths.groupby("path")[simulated]])
        score = Score.of(acfs, Target.of(np.log(stock[real]).diff()[inside].to_numpy(), 20))
        assert row.mape == pytest.approx(score.mape, abs=3 * np.hypot(score.error, row.mape_se))


def test_a_run_is_not_scored_in_another_way_unasked(calibrate, stock):
    options = {"series": "returns", "states": 3, "decay": 0.9}
    calibrate(stock, **options)
    with pytest.raises(wismc_dist.InputError, match="score was chain, now paths"):
        calibrate(stock, score="paths", **options)
    with pytest.raises(wismc_dist.InputError, match='coupling="bar"'):
        calibrate(stock, "other", score="paths", coupling="paper")
