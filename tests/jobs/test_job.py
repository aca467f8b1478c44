from pathlib import Path

import pytest

from wismc_dist import InputError
from wismc_dist.jobs.job import BacktestJob, Job, load_job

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
        load_job(tmp_path / "job.toml", {}, Job)


def test_paths_are_relative_to_the_file_and_flags_win(tmp_path):
    (tmp_path / "job.toml").write_text("inputs = 'bars'\nout = 's3://b/run'\nlevel-binning = 'quantile'\nseed = 1")
    job = load_job(tmp_path / "job.toml", {"seed": "2"}, Job)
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


def test_confidence_is_recorded_only_where_it_is_new():
    assert "confidence" not in Job(forecast="close", confidence=[0.99, 0.95]).recorded()
    assert Job(forecast="close", confidence=0.975).recorded()["confidence"] == [0.975]
    assert [*BacktestJob(every="Close").recorded().items()][:6] == [
        ("window", 250),
        ("horizon", 30),
        ("refit_every", 20),
        ("every", "close"),
        ("confidence", [0.95, 0.99]),
        ("paths", 1000),
    ]
    with pytest.raises(InputError, match=r"^every: '0' is neither"):
        load_job(None, {"every": "0"}, BacktestJob)
    with pytest.raises(InputError, match="too few for a confidence"):
        Job(forecast="close", confidence=0.9999).published_request()
