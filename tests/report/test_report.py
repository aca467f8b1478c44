import html
import re
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import wismc_dist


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
def test_each_figure_is_a_function_of_a_run(seasonal, name):
    figure = getattr(wismc_dist.figures, name)(seasonal)
    assert isinstance(figure, Figure)
    assert figure.axes[0].has_data()
    assert seasonal.figure(name)._repr_svg_().startswith("<svg")


def test_a_plain_run_has_no_figures_of_days(finished):
    with pytest.raises(wismc_dist.InputError, match="seasonal=True"):
        finished.figure("profile")


def test_runs_and_models_show_in_a_notebook(finished):
    for shown in finished, finished.model(), finished.joint(), finished.facts()["model"]:
        assert "<table" in shown._repr_html_()
