import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import wismc_dist
from tests.processes import finished_tasks, free_port, wait_until
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import is_locked

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def test_a_remote_run_over_tls_on_a_shared_folder(processes, case, tmp_path):
    subprocess.run([ROOT / "cluster" / "make-certificates", tmp_path], check=True)
    keys = "--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"
    scheduler = processes.scheduler("--protocol", "tls", "--tls-ca-file", tmp_path / "ca.pem", *keys)
    workers = [processes.worker(scheduler, "--tls-ca-file", tmp_path / "ca.pem", *keys) for _ in range(2)]
    remote = [*case.arguments, "--out", tmp_path / "run", "--scheduler", scheduler.address]
    assert "--tls-ca" in processes.finish(*remote, "--wait=2", status=1)
    processes.finish(*remote, "--tls-ca", tmp_path / "ca.pem", *keys)
    assert (tmp_path / "run" / "grid.csv").read_bytes() == case.grid
    assert all(process.poll() is None for process in (scheduler, *workers))


def test_a_remote_run_on_s3_survives_a_kill_and_leaks_no_credentials(processes, case, s3, tmp_path):
    scheduler = processes.scheduler()
    workers = [processes.worker(scheduler) for _ in range(2)]
    table = "\n".join(f'{key} = "{value}"' for key, value in s3.items())
    (tmp_path / "job.toml").write_text(
        f'out = "s3://bucket/run"\nscheduler = "{scheduler.address}"\n[storage]\n{table}'
    )
    arguments, run = [*case.arguments, "--job", tmp_path / "job.toml"], Location.of("s3://bucket/run", s3)
    first = processes.wismc(*arguments)
    wait_until(lambda: is_locked(run))
    first.send_signal(psutil.signal.SIGSTOP)
    assert "Another run" in processes.finish(*arguments, status=75)
    first.send_signal(psutil.signal.SIGCONT)
    wait_until(lambda: any("acf-" in name for name in run.files()))
    first.kill()
    log = processes.finish(*arguments)
    assert (run / "grid.csv").read() == case.grid
    assert wismc_dist.open_run(run.url, storage=s3).symbols == ["A", "B"]
    stored = b"".join((run / name).read() for name in run.files())
    logs = "".join([log, *(process.log() for process in (first, scheduler, *workers))]).encode()
    assert b"dummy-" not in stored + logs
    assert not any(".lock" in name for name in run.files())


def test_a_cluster_class_from_the_job_file(processes, case, tmp_path):
    (tmp_path / "job.toml").write_text(
        '[cluster]\nclass = "distributed.LocalCluster"\nscale = 2\nn_workers = 0\nthreads_per_worker = 1\n'
        'host = "127.0.0.1"\ndashboard_address = "127.0.0.1:0"'
    )
    processes.finish(*case.arguments, "--job", tmp_path / "job.toml", "--out", tmp_path / "run")
    assert (tmp_path / "run" / "grid.csv").read_bytes() == case.grid


def test_waiting_for_a_scheduler_or_for_workers_has_a_limit(processes, case, tmp_path):
    arguments = [*case.arguments, "--out", tmp_path / "run", "--wait=2", "--scheduler"]
    assert "Cannot reach a scheduler" in processes.finish(*arguments, f"tcp://127.0.0.1:{free_port()}", status=1)
    assert "No worker for 2 s" in processes.finish(*arguments, processes.scheduler().address, status=1)


@pytest.mark.parametrize(
    ("package", "message"), [("__version__ = '0.0.1'", "has wismc-dist 0.0.1"), ("raise ImportError", "does not have")]
)
def test_a_worker_with_another_version_stops_the_run_before_it_starts(processes, case, tmp_path, package, message):
    (tmp_path / "wismc_dist.py").write_text(package)
    scheduler = processes.scheduler()
    processes.worker(scheduler, env={"PYTHONPATH": str(tmp_path)})
    assert message in processes.finish(
        *case.arguments, "--out", tmp_path / "run", "--scheduler", scheduler.address, status=1
    )
    assert not finished_tasks(tmp_path / "run")


def test_a_worker_that_cannot_see_the_store_says_so(processes, case):
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    log = processes.finish(*case.arguments, "--out", "memory://run", "--scheduler", scheduler.address, status=1)
    assert "cannot see memory://run/market.zarr" in log
    assert "every worker mounts" in log


@pytest.mark.skipif(sys.platform != "linux", reason="lists a process's sockets")
@pytest.mark.parametrize("flags", [["--dashboard"], ["--processes"]])
def test_the_embedded_cluster_listens_on_loopback_alone(processes, case, tmp_path, flags):
    client = processes.wismc(*case.arguments, "--out", tmp_path, *flags)
    wait_until(lambda: finished_tasks(tmp_path))
    family = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
    hosts = {socket.laddr.ip for process in family for socket in process.net_connections() if socket.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}
    assert client.wait(120) == 0
