import csv
import json
from pathlib import Path

import pytest

import wismc_dist
from wismc_dist import InputError
from wismc_dist.calibration.history import History
from wismc_dist.calibration.job import load_job
from wismc_dist.storage.location import Location
from wismc_dist.storage.secrets import scrub

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("file", [*ROOT.glob("jobs/*.toml"), *ROOT.glob("cluster/*.toml")], ids=lambda file: file.name)
def test_a_shipped_job_is_sized_without_writing(wismc, stock_file, tmp_path, file):
    done = wismc("calibrate", stock_file, "--job", file, "--out", tmp_path / "run", "--dry-run")
    assert done.status == 0
    assert all(word in done.out for word in ("cells", "tasks", "storage", "estimated time"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicatons = 8", "job.toml: 'replicatons' is not an option here. Did you mean 'replications'"),
        ("lambda = 0.9", "Did you mean 'decay'"),
        ("[overrides.GS]\nstate = [5]", r"\[overrides.GS\].*Did you mean 'states'"),
        ("[overrides.GS]\nstates = [4]", "not an odd number"),
        ("out = run", "not TOML.*line 1"),
        ("scheduler = 'tcp://127.0.0.1:1'\nworkers = 2", "Choose"),
    ],
)
def test_a_wrong_job_file_is_explained(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_job(tmp_path / "job.toml", {})


def test_paths_are_relative_to_the_file_and_flags_win(tmp_path):
    (tmp_path / "job.toml").write_text("inputs = 'bars'\nout = 's3://b/run'\nlevel-binning = 'quantile'\nseed = 1")
    job = load_job(tmp_path / "job.toml", {"seed": "2"})
    assert (job.inputs, job.out, job.level_binning, job.seed) == (
        (str(tmp_path / "bars"),),
        "s3://b/run",
        "quantile",
        2,
    )


def test_overrides_serve_one_symbol_and_a_run_with_them_resumes(calibrate, stock):
    stocks, overrides = (
        [stock, stock.assign(symbol="B")],
        {"B": {"preset": "paper", "states": [7], "hours": "10:00-15:00"}},
    )
    best = calibrate(stocks, series="returns", overrides=overrides).best.set_index("symbol")
    assert best.loc["B", ["states", "target", "bars"]].tolist() == [7, "discretised", 20 * 299]
    assert best.loc["AAA", "target"] == "raw"
    assert calibrate(stocks, series="returns", overrides=overrides).symbols == ["AAA", "B"]


def test_a_bad_symbol_is_listed_while_the_others_finish(wismc, stock, stock_file, small_flags, tmp_path):
    stock.assign(symbol="FLAT", close=1.0).to_csv(tmp_path / "flat.csv")
    (tmp_path / "EMPTY.csv").write_text("")
    done = wismc("calibrate", stock_file, tmp_path, "--out", tmp_path / "run", *small_flags)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert done.status == 3
    assert {row["symbol"] for row in summary["results"]} == {"AAA"}
    assert [failure["symbol"] for failure in summary["failures"]] == ["EMPTY", "FLAT"]
    assert "price is constant" in done.err


def test_hostile_symbols_stay_plain_text(calibrate, stock, tmp_path):
    symbols = ["../x", "<script>alert(1)</script>", "=1+1", "BRK/B", "BRK_B", "[red]{{7*7}}"]
    run = calibrate([stock[:800].assign(symbol=symbol) for symbol in symbols], series="returns", states=3)
    assert wismc_dist.open_run(run.path).symbols == symbols == run.grid["symbol"].values.tolist()
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert not [path for path in tmp_path.rglob("*") if set(path.name) & set("<>=[{")]
    assert len(list(tmp_path.glob("run/run.zarr/symbols/*/zarr.json"))) == len(symbols)
    pages = [page.read_text() for page in tmp_path.rglob("*.html")]
    assert not any("<script>alert" in page for page in pages)
    assert "&lt;script&gt;alert(1)" in (tmp_path / "run" / "report.html").read_text()
    with (tmp_path / "run" / "grid.csv").open() as grid:
        assert {row["symbol"] for row in csv.DictReader(grid)} == {*symbols, "'=1+1"} - {"=1+1"}


def test_credentials_are_scrubbed():
    text = "at ftp://me:p/w@host/a.csv and https://host/b.csv?sig=abc, key hush1"
    assert (
        scrub(text, {"client_kwargs": {"aws_secret": "hush1"}}) == "at ftp://host/a.csv and https://host/b.csv key ***"
    )


def test_the_history_flags_moves_and_a_risen_mape(tmp_path):
    history, row = (
        History(Location.of(tmp_path), None),
        {"symbol": "=A", "series": "returns", "states": 5, "decay": 0.9, "levels": 4, "mape": 5.0, "mape_se": 0.1},
    )
    assert history.add("2024-01-02_0001", row, True, False) == {"status": "new", "flags": []}
    assert history.add("2024-01-03_0002", row | {"mape": 6.5}, True, False) == {"status": "kept", "flags": []}
    history.write()
    history = History(Location.of(tmp_path), "2024-01-02_0001")  # the second night never became the latest
    drift = history.add("2024-01-03_0002", row | {"mape": 9.0, "decay": 0.95}, True, False)
    assert drift == {
        "status": "moved",
        "flags": ["parameters moved: decay 0.9 to 0.95", "MAPE rose: 9.0 against a usual 5.0"],
    }
