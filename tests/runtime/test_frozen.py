"""Workers that stop answering. The limits on their silence are cut to a few seconds."""

import logging
import os
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client

from tests.processes import wait_until
from wismc_dist.errors import WismcError
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import Task, run_flows
from wismc_dist.runtime.options import Placement
from wismc_dist.runtime.progress import Progress

pytestmark = pytest.mark.slow
LONG = 9  # seconds
SEES_TESTS = {"PYTHONPATH": str(Path(__file__).parents[2])}


@pytest.fixture(autouse=True)
def log(monkeypatch, caplog):
    monkeypatch.setattr("wismc_dist.runtime.pulses.SILENT_SECONDS", 2)
    monkeypatch.setattr("wismc_dist.runtime.pulses.FROZEN_SECONDS", 4)
    caplog.set_level(logging.INFO, "wismc_dist")
    return caplog


def freeze_once(mark):
    if not mark.exists():
        mark.write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGSTOP)
    return os.getpid()


def compute_with_the_gil():
    """Keep the GIL, and with it the heartbeats, for a long time."""
    sys.setswitchinterval(10 * LONG)
    end = time.monotonic() + LONG
    while time.monotonic() < end:
        pass
    sys.setswitchinterval(0.005)
    return os.getpid()


def results_of(client, tasks, progress=None, patience=60):
    def flow():
        return (yield tasks)

    (results,) = run_flows(client, [flow()], progress or Progress(), patience)
    return results


@pytest.fixture
def two(processes):
    """A client, and the processes of two workers that have no nannies."""
    scheduler = processes.scheduler()
    workers = {worker.pid: worker for worker in (processes.worker(scheduler, env=SEES_TESTS) for _ in range(2))}
    with Client(scheduler.address, set_as_default=False) as client:
        yield client, workers


def test_the_task_of_a_frozen_worker_goes_to_another(two, log, tmp_path):
    client, workers = two
    addresses = {pid: address for address, pid in client.run(os.getpid).items()}
    (finisher,) = results_of(client, [Task(freeze_once, (tmp_path / "mark",))])
    frozen = int((tmp_path / "mark").read_text())
    assert {frozen, finisher} == set(workers)
    assert f"waiting for worker {addresses[frozen]}" in log.text
    assert f"{addresses[frozen]} is frozen or cut off. Going on without it" in log.text
    assert addresses[finisher] not in log.text


def test_results_that_a_frozen_worker_holds_are_made_again(two):
    client, workers = two
    frozen, healthy = workers

    class Freezing(Progress):
        def show(self):
            if self.tasks.total() == 1:
                wait_until(lambda: not any(client.processing().values()))
                assert all(client.has_what().values())
                workers[frozen].send_signal(signal.SIGSTOP)

    assert set(results_of(client, [Task(os.getpid, ())] * 20, Freezing(), patience=2)[1:]) >= {healthy}
    assert [*client.run(os.getpid).values()] == [healthy]


def test_a_worker_that_is_frozen_from_the_start_is_left_out(two):
    client, workers = two
    frozen, healthy = workers
    workers[frozen].send_signal(signal.SIGSTOP)
    assert results_of(client, [Task(os.getpid, ())] * 4) == [healthy] * 4


def test_when_all_are_silent_none_is_dropped_and_the_wait_has_a_limit(two):
    client, workers = two
    for worker in workers.values():
        worker.send_signal(signal.SIGSTOP)
    with pytest.raises(WismcError, match="No worker for 2 s"):
        results_of(client, [Task(os.getpid, ())], patience=2)
    for worker in workers.values():
        worker.send_signal(signal.SIGCONT)
    assert set(client.run(os.getpid).values()) == set(workers)


def test_a_long_task_is_no_silence(two, log):
    client, workers = two
    results_of(client, [Task(time.sleep, (LONG,))])
    assert set(client.run(os.getpid).values()) == set(workers)
    assert "waiting for" not in log.text


def test_a_nanny_restarts_a_frozen_worker_and_vouches_for_a_busy_one(log, tmp_path):
    with connect(Placement(workers=1, processes=True)) as client:
        (first,) = client.run(os.getpid).values()
        assert results_of(client, [Task(compute_with_the_gil, ())]) == [first]
        assert "silent but computing" in log.text
        assert results_of(client, [Task(freeze_once, (tmp_path / "mark",))]) != [first]
        assert not psutil.pid_exists(first)
        assert "is frozen. Restarting it" in log.text
