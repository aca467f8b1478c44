import html
import re
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import wismc_dist
from wismc_dist.report.verdict import verdict_on


def test_the_report_is_rebuilt_from_the_run_store_alone(wismc, finished, tmp_path):
    shutil.copytree(Path(finished.path, "run.zarr"), tmp_path / "run.zarr")
    assert wismc("report", tmp_path).status == 0
    assert (tmp_path / "report.html").read_text() == Path(finished.path, "report.html").read_text()


def test_the_job_at_the_reports_end_repeats_the_run(calibrate, client, stock_file, tmp_path):
    first = calibrate(stock_file, preset="paper", overrides={"AAA": {"hours": "10:00-15:00"}})
    job = re.search("<pre>(.*)</pre>", Path(first.path, "report.html").read_text(), re.DOTALL)[1]
    (tmp_path / "job.toml").write_text(html.unescape(job))
    assert wismc_dist.calibrate(job=tmp_path / "job.toml", out=tmp_path / "again", client=client).best.equals(
        first.best
    )


@pytest.mark.parametrize("name", wismc_dist.figures.__all__)
def test_each_figure_is_a_function_of_a_run(finished, name):
    figure = getattr(wismc_dist.figures, name)(finished)
    assert isinstance(figure, Figure)
    assert figure.axes[0].has_data()
    assert finished.figure(name)._repr_svg_().startswith("<svg")


def test_runs_and_models_show_in_a_notebook(finished):
    for shown in finished, finished.model(), finished.joint(), finished.facts()["model"]:
        assert "<table" in shown._repr_html_()


@pytest.mark.parametrize(
    ("changes", "noisy", "word"),
    [
        ({}, False, "good"),
        ({}, True, "noisy"),
        ({"mape": 15}, False, "fair"),
        ({"mape_raw": 80}, False, "fair"),
        ({"holdout_mape": 60}, False, "fair"),
        ({"mape": 30}, False, "poor"),
        ({"has_memory": False}, True, "no memory"),
    ],
)
def test_the_verdict(changes, noisy, word):
    assert verdict_on({"mape": 5, "mape_raw": 5, "has_memory": True, "on_edge": []} | changes, noisy).word == word
