import re
import subprocess
import sys

import pytest
import typer

import wismc_dist
from wismc_dist.cli.flags import GRID
from wismc_dist.cli.main import app
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import Settings

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_shows_its_default_and_every_command_an_example(wismc, name):
    text = wismc(name, "--help").out
    assert re.search(rf"Example:\s+wismc {name} ", text)
    entries = {entry.split()[0]: entry for entry in re.split(r"\n  (?=--)", text)[1:]}
    for flag in (parameter.opts[0] for parameter in COMMANDS[name].params if parameter.opts[0].startswith("--")):
        assert re.search(r"\[default:|\[required\]", entries[flag]), flag


def test_the_help_gives_the_true_defaults():
    assert (
        Settings(**{flag.name: flag.default for flag in GRID if flag.default != "none"}).model_dump()
        == Settings().model_dump()
    )


def test_every_job_key_but_the_tables_is_a_flag():
    flags = {parameter.name for name in ("calibrate", "refit") for parameter in COMMANDS[name].params}
    assert set(Job.model_fields) - flags == {"cluster", "overrides", "storage"}


def test_help_loads_no_heavy_library():
    script = "import sys, wismc_dist.cli.main as m; m.run(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "numba", "dask", "zarr", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("name", wismc_dist.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(wismc_dist, name).__doc__


@pytest.mark.parametrize(("module", "extra"), [("python_calamine", "excel"), ("dask_jobqueue", "jobqueue")])
def test_a_missing_extra_is_named(wismc, monkeypatch, stock, tmp_path, module, extra):
    stock[:600].to_excel(tmp_path / "X.xlsx")
    (tmp_path / "job.toml").write_text(
        'inputs = "X.xlsx"\nout = "run"\n[cluster]\nclass = "dask_jobqueue.SLURMCluster"'
    )
    monkeypatch.setitem(sys.modules, module, None)
    done = wismc("calibrate", "--job", tmp_path / "job.toml")
    assert done.status == 2
    assert f"'{extra}' extra" in done.err
