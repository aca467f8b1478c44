import shutil

import pytest

import wismc_dist
from wismc_dist import InputError
from wismc_dist.market.synthetic import synthetic_stock


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished.path, tmp_path / "run")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 1}, "seed was 0, now 1"),
        ({"hours": "10:00-15:00"}, "hours was not set"),
        ({"states": [5]}, "states was 3,5, now 5"),
        ({"replications": 4}, "replications was 6"),
    ],
)
def test_a_different_job_is_refused_and_nothing_is_touched(calibrate, folder, stock_file, options, message):
    before = contents(folder)
    with pytest.raises(InputError, match=f"{message}.*overwrite=True"):
        calibrate(stock_file, **options)
    assert contents(folder) == before


def test_different_data_is_refused_until_overwrite_is_asked_for(calibrate, folder):
    before, other = contents(folder), synthetic_stock("AAA", 20, seed=1)
    with pytest.raises(InputError, match="different data for AAA"):
        calibrate(other)
    assert contents(folder) == before
    assert calibrate(other, overwrite=True).best.equals(calibrate(other, "new").best)
    assert len(list(folder.glob("run.zarr/symbols/AAA*"))) == 1


def test_a_finished_symbol_is_not_dropped(calibrate, folder):
    with pytest.raises(InputError, match="results for AAA"):
        calibrate(synthetic_stock("BBB", 5))


def test_a_failed_overwrite_keeps_the_finished_run(calibrate, folder, stock, finished):
    with pytest.raises(InputError, match="constant"):
        calibrate(stock.assign(close=1.0), overwrite=True)
    assert wismc_dist.open_run(folder).best.equals(finished.best)


def test_mended_data_may_follow_a_failure(calibrate, stock):
    with pytest.raises(InputError, match="constant"):
        calibrate(stock.assign(close=1.0))
    assert calibrate(stock).symbols == ["AAA"]


def test_someone_elses_report_is_kept(calibrate, stock, tmp_path):
    (tmp_path / "report.html").write_text("theirs")
    with pytest.raises(InputError, match="not from a single run"):
        calibrate(stock, ".")


def test_forecasts_of_a_replaced_run_go_with_it(calibrate, stock, tmp_path):
    calibrate(stock, forecast=30)
    assert (tmp_path / "run" / "forecasts.csv").exists()
    calibrate(stock[:-390], overwrite=True)
    assert not list((tmp_path / "run").glob("*forecasts.csv")) + list((tmp_path / "run").glob("*curves.csv"))


def test_a_users_own_forecasts_are_neither_replaced_nor_deleted(calibrate, stock, tmp_path):
    calibrate(stock)
    (own := tmp_path / "run" / "forecasts.csv").write_text("mine")
    with pytest.raises(InputError, match=r"forecasts\.csv that no run"):
        calibrate(stock, forecast=30)
    calibrate(stock)
    assert own.read_text() == "mine"


def test_a_horizon_that_is_too_long_is_refused_before_the_search(calibrate, stock, tmp_path):
    with pytest.raises(InputError, match="too long"):
        calibrate(stock, forecast="5d")
    assert not list(tmp_path.rglob("acf-*"))
