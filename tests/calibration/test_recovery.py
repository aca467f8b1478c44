"""After each fault the same command gives the same ``grid.csv``, and does no finished task again."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

import wismc_dist
from tests.processes import finished_tasks, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def resume(processes, case, run):
    def call(*flags):
        before = finished_tasks(run)
        processes.finish(*case.arguments, "--out", run, *flags)
        assert (run / "grid.csv").read_bytes() == case.grid
        assert before.items() <= finished_tasks(run).items()

    return call


def under_way(processes, case, run, *flags):
    client = processes.wismc(*case.arguments, "--out", run, *flags)
    wait_until(lambda: len(finished_tasks(run)) >= 10)
    return client


def test_a_worker_is_killed_and_another_joins(processes, case, run):
    scheduler = processes.scheduler()
    worker = processes.worker(scheduler)
    client = under_way(processes, case, run, "--scheduler", scheduler.address)
    worker.kill()
    before = finished_tasks(run)
    processes.worker(scheduler)
    assert client.wait(120) == 0, client.log()
    assert (run / "grid.csv").read_bytes() == case.grid
    assert before.items() <= finished_tasks(run).items()


def test_the_scheduler_is_killed(processes, case, run, resume):
    scheduler = processes.scheduler()
    worker = processes.worker(scheduler)
    client = under_way(processes, case, run, "--scheduler", scheduler.address)
    scheduler.kill()
    assert client.wait(60) == 1
    assert "run the same command again" in client.log()
    assert "Traceback" not in client.log()
    worker.kill()
    resume()


def test_the_client_is_killed_at_twenty_seeded_moments(processes, case, run, resume):
    moments, chance = [], random.Random(0)
    for _ in range(20):
        shutil.rmtree(run, ignore_errors=True)
        client = processes.wismc(*case.arguments, "--out", run)
        stage, count = chance.choice(["reading", "grid", "grid", "closing"]), chance.randrange(1, 160)
        marks = {
            "reading": "market.zarr",
            "grid": "run.zarr/symbols/*/acf-*",
            "closing": "run.zarr/symbols/*/analysis-*",
        }
        wait_until(lambda: len(list(run.glob(marks[stage]))) >= (count if stage == "grid" else 1))  # noqa: B023
        time.sleep(chance.uniform(0, 1.0 if stage == "closing" else 0.05))
        client.kill()
        moments.append((client.wait(), len(finished_tasks(run))))
        resume()
    assert sum(status == -signal.SIGKILL for status, _ in moments) >= 18
    assert len({count for _, count in moments}) >= 8


@pytest.mark.parametrize("flags", [[], ["--processes"]])
def test_ctrl_c_exits_promptly_and_ranks_nothing(processes, case, run, resume, wismc, flags):
    client = under_way(processes, case, run, *flags)
    client.send_signal(signal.SIGSTOP)
    assert json.loads(wismc("status", run, "--json").out)["state"] == "running"
    assert wismc(*case.arguments, "--out", run).status == 75
    client.send_signal(signal.SIGCONT)
    client.send_signal(signal.SIGINT)
    assert client.wait(10) == 130
    assert "Traceback" not in client.log()
    assert "interrupted, 0 of 2 symbols done" in wismc("status", run).out
    assert not (run / "grid.csv").exists()
    with pytest.raises(wismc_dist.InputError, match="not finished"):
        wismc_dist.open_run(run)
    resume()
    assert "finished, 2 of 2" in wismc("status", run).out


def test_the_disk_fills_up(processes, case, run, resume):
    run.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o"]
    if os.geteuid() or subprocess.run([*mount, "size=20m", "tmpfs", run], check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        client = under_way(processes, case, run)
        with pytest.raises(OSError, match="No space"):
            (run / "filler").write_bytes(bytes(20 * 2**20))
        assert client.wait(60) == 1
        assert "No space left on device" in client.log()
        assert "Traceback" not in client.log()
        (run / "filler").unlink()
        resume()
    finally:
        subprocess.run(["umount", "--lazy", run], check=True)


@pytest.mark.parametrize(
    "chunk",
    ["run.zarr/symbols/*/acf-*/acf/c.0.0", "run.zarr/symbols/*/returns/c.0", "market.zarr/symbols/*/*/price/c.0"],
)
def test_a_truncated_chunk_is_done_again(processes, case, run, chunk):
    client = under_way(processes, case, run)
    client.kill()
    client.wait()
    file = next(path for path in sorted(run.glob(chunk)) if (path.parents[1] / "zarr.json").exists())
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    before = finished_tasks(run)
    before.pop(file.parents[1] / "zarr.json", None)
    processes.finish(*case.arguments, "--out", run)
    assert (run / "grid.csv").read_bytes() == case.grid
    assert before.items() <= finished_tasks(run).items()
    assert file.read_bytes() == whole


def test_a_client_that_left_is_no_traceback_of_the_schedulers():
    """After Ctrl-C, the scheduler may still have a message for the client. That race is staged here."""
    script = """
import logging
from distributed.comm import CommClosedError
from wismc_dist.cli import main

def run():
    logging.getLogger("distributed.scheduler").critical("Closed comm", exc_info=CommClosedError())
    logging.getLogger("distributed.scheduler").critical("Another fault")
    return 0

main.run = run
main.main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stderr.strip().endswith("Another fault")
    assert "Closed comm" not in done.stderr
