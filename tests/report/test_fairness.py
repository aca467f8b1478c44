"""A page says what each figure comes from, and why a cell was chosen."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.fit_results import GOOD_RESULT
from wismc_dist.evaluation.daily_facts import most_typical
from wismc_dist.report.choice import passed_over
from wismc_dist.report.figures.calibration import heat_map
from wismc_dist.runs.results import Results
from wismc_dist.runs.series_fit import GridRow, ScoredCell, SeriesFit
from wismc_dist.storage.location import Location

MAPES = {(3, 0.9): 6.0, (3, 0.95): 5.5, (5, 0.9): 5.2, (5, 0.95): 5.0}  # by states and decay


def searched(chosen, *, epsilon=None, paths=None, dropped=None):
    statuses = {chosen: "best", dropped: "dropped"}
    grid = [
        GridRow(
            states=states,
            decay=decay,
            levels=4,
            mape=mape,
            mape_se=0.1,
            replications=4,
            status=statuses.get((states, decay), "beaten"),
            states_used=states,
            levels_used=4,
        )
        for (states, decay), mape in MAPES.items()
    ]
    return SeriesFit(
        settings={"decay": [0.9, 0.95], "levels": [4], "power": 1, "epsilon": epsilon},
        result=replace(GOOD_RESULT, states=chosen[0], decay=chosen[1], mape_grid=MAPES[chosen]),
        model={},
        acf=None,
        kernel=None,
        grid=grid,
        walked=False,
        finalists=[
            ScoredCell(states=states, decay=0.95, levels=4, mape=mape, mape_se=1)
            for states, mape in (paths or {}).items()
        ],
    )


def boxes(fit):
    """Return the column and the row of each outline, by its label."""
    marks = (mark for mark in heat_map(fit).marks if mark.dash)
    return {mark.label: (round(np.nanmean(mark.x)), round(np.nanmean(mark.y))) for mark in marks}


def test_the_lowest_cell_is_the_best():
    assert boxes(searched((5, 0.95), epsilon=0.1)) == {"best": (1, 1)}


@pytest.mark.parametrize(
    ("fit", "label", "reason", "kept"),
    [
        (searched((3, 0.95), paths={3: 4, 5: 7}), "chosen by its paths", "4.00% with 3 states and 7.00% with 5", False),
        (searched((3, 0.95), paths={3: 7, 5: 6.5}), "kept from an earlier fit", "paired test", True),
        (searched((3, 0.95), paths={3: 7, 5: 6.5}, epsilon=1), "chosen by epsilon", "MAPE of the paths", False),
        (searched((3, 0.95), epsilon=1), "chosen by epsilon", "stopped at 3 states", False),
        (searched((3, 0.9), epsilon=1), "chosen by epsilon", "stopped at 3 states", True),
        (searched((3, 0.95), epsilon=0.1), "kept from an earlier fit", "paired test", True),
        (searched((5, 0.9)), "kept from an earlier fit", "paired test", True),
        (searched((5, 0.9), dropped=(5, 0.95)), "chosen in a race", "only 4 replications", False),
    ],
)
def test_a_lower_cell_is_marked_with_the_reason(fit, label, reason, kept):
    assert boxes(fit) == {label: (int(fit.cell.decay > 0.9), int(fit.cell.states > 3)), "lowest": (1, 1)}
    assert reason in passed_over(fit).reason
    assert ("earlier fit" in passed_over(fit).reason) == kept


@pytest.mark.parametrize("run", ["finished", "seasonal"])
def test_what_comes_from_one_path_says_so(request, run):
    page = Path(request.getfixturevalue(run).path, "report.html").read_text()
    assert "returns, one path" in page
    assert "Returns, one path: χ²" in page
    assert ", model" not in page
    assert ("Judge the model by all its paths" in page) == (run == "seasonal")


def test_a_seasonal_page_shows_one_typical_path_throughout(seasonal):
    analysis = Results.open(Location.of(seasonal.path)).symbol(None).analysis()
    shown = analysis["facts"]["model"]["series"]["returns"]["deviation"]
    real = analysis["facts"]["market"]["series"]["returns"]["deviation"]
    daily = analysis["days"]["series"]["returns"]["daily"]
    assert np.linalg.norm(daily["model"]) / np.linalg.norm(daily["market"]) == pytest.approx(shown / real, rel=1e-3)
    market, median, _, _ = analysis["days"]["statistics"]["volatility"]
    assert shown / real == pytest.approx(median / market, rel=0.05)


def test_the_typical_path_is_nearest_to_the_median_of_all():
    paths = [{"returns": {"daily": np.full(3, volatility)}} for volatility in (1.0, 9.0, 3.0, 4.0, 5.0)]
    assert (most_typical(paths, among=5), most_typical(paths, among=3)) == (3, 2)
