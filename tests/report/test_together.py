"""The report's comparison of a simulated market with the real one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import wismc_dist
from wismc_dist.runs.market_comparison import read_comparison
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

QUICK = {"states": 3, "decay": 0.9, "levels": 3, "series": "returns", "seasonal": True}


@pytest.fixture(scope="module")
def pair():
    return wismc_dist.synthetic_market(["A", "B"], 42, 0.5)


def test_a_batch_shows_its_correlations_and_says_what_is_borrowed(calibrate, wismc, pair, tmp_path):
    run = calibrate(pair, **QUICK)
    together = read_comparison(Results.open(Location.of(run.path)))["together"]
    assert together["correlations"][0] == pytest.approx([0.5, 0.5], abs=0.05)
    assert together["ties"]["volatility"] == pytest.approx([1, 1], abs=0.05)
    page = Path(run.path, "report.html").read_text()
    for words in (
        "Correlation by horizon",
        "joint falls",
        "borrow from the real days",
        "Variance ratios",
        "fade the night",
    ):
        assert words in page

    shutil.copytree(
        Path(run.path, "run.zarr"), tmp_path / "again" / "run.zarr", ignore=shutil.ignore_patterns("together")
    )
    assert wismc("report", tmp_path / "again").status == 0
    assert (tmp_path / "again" / "report.html").read_text() == page


def test_a_grown_batch_is_compared_again_and_two_markets_get_the_reason(calibrate, wismc, pair, tmp_path):
    assert (
        "Correlation by horizon"
        not in Path(calibrate(pair[pair["symbol"] == "A"], **QUICK).path, "report.html").read_text()
    )
    abroad = pair.assign(time=pair["time"].where(pair["symbol"] == "A", pair["time"] - pd.Timedelta("7h")))
    run = calibrate(abroad, **QUICK)
    assert "do not trade on one clock" in Path(run.path, "report.html").read_text()
    done = wismc("simulate", run.path, "--together", "--days=1", "--out", tmp_path / "days.csv")
    assert (done.status, "do not trade on one clock" in done.err) == (2, True)
