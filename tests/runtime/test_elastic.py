"""Clusters that grow, pause, lose a worker, or are not what the client is."""

import gc
import logging
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import wismc_dist
from tests.check_install import pythons
from tests.processes import QUIET_NODE, finished_tasks, wait_until
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import Task, run_flows
from wismc_dist.runtime.options import Placement
from wismc_dist.runtime.progress import Progress

pytestmark = pytest.mark.slow
DASKS_NEEDS = """dask distributed cloudpickle click toolz tlz tornado yaml msgpack psutil sortedcontainers tblib zict
jinja2 markupsafe packaging fsspec partd locket urllib3"""
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": logging.CRITICAL,
}


def sleeping(tasks, seconds):
    yield [Task(time.sleep, (seconds,))] * tasks


@pytest.mark.parametrize("minimum", [0, 1])
def test_an_adaptive_cluster_starts_and_grows(minimum):
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=minimum, maximum=16)
        counts = []

        class Counting(Progress):
            def show(self):
                counts.append(len(cluster.workers))

        list(run_flows(client, [sleeping(100, 0.4)], Counting(), patience=30))
    assert max(counts) >= 6


def test_paused_workers_do_not_count(processes, case, tmp_path):
    scheduler = processes.scheduler()
    processes.worker(scheduler, "--memory-limit", "32MiB")
    log = processes.finish(*case.arguments, "--out", tmp_path, "--scheduler", scheduler.address, "--wait=5", status=1)
    assert "Every worker has been paused for 5 s" in log


def test_a_worker_that_never_answers_its_check_holds_nothing_up(processes, case, tmp_path):
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    client = processes.wismc(*case.arguments, "--out", tmp_path, "--scheduler", scheduler.address)
    wait_until(lambda: finished_tasks(tmp_path))
    client.send_signal(signal.SIGSTOP)  # so that it first sees the new worker when that is silent
    with Client(scheduler.address, set_as_default=False) as watcher:
        wait_until(lambda: not any(watcher.processing().values()))
        silent = processes.worker(scheduler, "--memory-limit", "32MiB")  # paused, so that it is given no task
        wait_until(lambda: "paused" in [own["status"] for own in watcher.scheduler_info()["workers"].values()])
    silent.send_signal(signal.SIGSTOP)
    client.send_signal(signal.SIGCONT)
    assert client.wait(120) == 0
    assert (tmp_path / "grid.csv").read_bytes() == case.grid


def test_a_late_worker_of_another_version_runs_nothing(processes, case, tmp_path):
    other = shutil.copytree(Path(wismc_dist.__file__).parent, tmp_path / "other" / "wismc_dist")
    (other / "version.py").write_text('VERSION = "9.9"')
    scheduler = processes.scheduler()
    client = processes.wismc(*case.arguments, "--out", tmp_path / "run", "--scheduler", scheduler.address)
    wait_until(lambda: list(tmp_path.glob("run/.probe/*")))
    processes.worker(scheduler, env={"PYTHONPATH": str(other.parent)})
    assert client.wait(60) == 1
    assert "has wismc-dist 9.9" in client.log()
    assert not list(tmp_path.glob("run/run.zarr/symbols/*/zarr.json"))


def test_a_scheduler_on_another_python_is_refused_and_survives(processes, case, tmp_path):
    others = [path for minor, path in pythons().items() if minor != sys.version_info.minor]
    if not others:
        pytest.skip("there is no other Python")
    # Dask's scheduler is pure Python, so the other one can borrow our packages.
    file, packages = tmp_path / "scheduler.json", Path(pytest.__file__).parents[1]
    (tmp_path / "borrowed").mkdir()
    for name in DASKS_NEEDS.split():
        for source in (*packages.glob(name), *packages.glob(f"{name}-*.dist-info")):
            (tmp_path / "borrowed" / source.name).symlink_to(source)
    command = [others[0], "-m", "dask", "scheduler", "--port", "0", "--scheduler-file", file, *QUIET_NODE]
    processes.started.append(
        scheduler := subprocess.Popen(command, env={"PYTHONPATH": str(tmp_path / "borrowed")}, cwd=tmp_path)
    )
    wait_until(lambda: file.exists() and file.read_text().endswith("}"), 30)
    address = file.read_text().split('"address": "')[1].split('"')[0]
    log = processes.finish(*case.arguments, "--out", tmp_path / "run", "--scheduler", address, status=1)
    assert log.startswith("Error: The scheduler runs Python 3.")
    assert log.count("\n") == 1
    assert scheduler.poll() is None
    assert not finished_tasks(tmp_path / "run")


class Hosted:
    """Like dask-gateway's cluster, it has the methods of a `Cluster` without being one."""

    def __init__(self):
        self.inner = LocalCluster(n_workers=0, processes=False, **LOOPBACK)
        self.scheduler_address, self.status = self.inner.scheduler_address, self.inner.status

    def scale(self, workers):
        self.inner.scale(workers)

    def adapt(self, **bounds):
        self.inner.adapt(**bounds)

    def close(self):
        self.inner.close()


def test_a_cluster_class_need_not_subclass_dasks(monkeypatch):
    import dask_gateway

    with (
        pytest.raises(wismc_dist.WismcError, match="did not start"),
        connect(Placement(cluster={"class": "dask_gateway.GatewayCluster"})),
    ):
        pass  # it has no address, and so reaches none
    monkeypatch.setattr(dask_gateway, "GatewayCluster", Hosted)
    with connect(Placement(cluster={"class": "dask_gateway.GatewayCluster", "scale": 1})) as client:
        assert list(run_flows(client, [sleeping(2, 0)], Progress())) == [None]


def test_a_queues_workers_keep_their_logs_and_no_key_is_left(processes, case, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "shared").mkdir()
    scripts = {
        "sbatch": f'cd {tmp_path}; cp "$1" job.sh; bash job.sh >worker.log 2>&1 & echo "Submitted batch job $!"',
        "scancel": 'pkill -P "$1"; kill "$1"; true',
    }
    for name, script in scripts.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    job = (Path(__file__).parents[2] / "cluster" / "jobqueue.toml").read_text().replace("scale = 2", "scale = 1")
    job = job.replace('directory = "."', f'directory = "{tmp_path}/shared"').replace(
        "{ dashboard", '{ host = "127.0.0.1", dashboard'
    )
    (tmp_path / "job.toml").write_text(job.replace('["--no-dashboard"', '["--host", "127.0.0.1", "--no-dashboard"'))
    processes.finish(
        *case.arguments,
        "--job",
        tmp_path / "job.toml",
        "--out",
        tmp_path / "run",
        env={"PATH": f"{tmp_path}/bin:/usr/bin:/bin"},
    )
    assert (tmp_path / "run" / "grid.csv").read_bytes() == case.grid
    assert "Registered to" in (tmp_path / "worker.log").read_text()
    assert not list((tmp_path / "shared").iterdir())


def test_repeated_calls_leave_no_stray_errors(stock, caplog):
    for _ in range(12):
        wismc_dist.calibrate(stock[:800], series="returns", states=3, decay=0.9, levels=2, replications=2, fresh=2)
    gc.collect()
    assert "never retrieved" not in caplog.text
