"""A run that was suspended or cut off, and whose folder another run has taken."""

import errno
import time

import pytest

from wismc_dist.errors import StoreError
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import Task, run_flows
from wismc_dist.runtime.progress import Progress
from wismc_dist.storage.lease import LEASE_SECONDS
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import is_locked, locked

LOST = "has lost its lock"


@pytest.fixture(params=["", "memory:/"], ids=["a disk with no locks", "a URL"])
def folder(request, tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    return Location.of(f"{request.param}{tmp_path}/out")


@pytest.fixture
def suspend(monkeypatch):
    """Move the clock on until the lease has lapsed."""
    return lambda now=time.time: monkeypatch.setattr(time, "time", lambda: now() + LEASE_SECONDS + 1)


def take_over(folder):
    (folder / ".lock").write_json({"id": "other", "host": "elsewhere", "pid": 1, "renewed": time.time()})


def stream(place):
    with place.writing() as file:
        file.write(b"ours")


@pytest.mark.parametrize("name", ["latest.json", "run/run.zarr/zarr.json"])
@pytest.mark.parametrize("change", [lambda place: place.write("ours"), stream, Location.remove])
def test_nothing_changes_once_another_run_has_the_folder(folder, suspend, name, change):
    with locked(folder):
        (folder / name).write("kept")
        suspend()
        take_over(folder)
        with pytest.raises(StoreError, match=LOST):
            change(folder / name)
        (folder.parent / "out-beside" / name).write("free")
    assert (folder / name).read() == b"kept"
    assert (folder / ".lock").read_json()["id"] == "other"
    assert folder.files() == [".lock", name]


def test_a_file_that_was_begun_in_time_is_not_published_late(folder):
    with locked(folder), pytest.raises(StoreError, match=LOST), (folder / "grid.csv").writing():
        take_over(folder)
    assert folder.children() == [".lock"]


def test_a_run_that_came_and_went_meanwhile_counts_too(folder, suspend):
    with locked(folder):
        suspend()
        (folder / ".lock").remove()
        with pytest.raises(StoreError, match=LOST):
            (folder / "latest.json").write("ours")
    with locked(folder):
        (folder / "latest.json").write("the next run's")


def test_a_lapsed_lease_that_no_one_took_is_renewed_before_the_write(folder, suspend):
    with locked(folder):
        suspend()
        assert not is_locked(folder)
        (folder / "run" / "file").write("ours")
        assert is_locked(folder)
    assert folder.files() == ["run/file"]


def test_the_graph_stops_though_its_tasks_write_nothing_here(client, folder):
    rounds = []

    def flow():
        take_over(folder)
        while len(rounds) < 100:
            rounds.append((yield [Task(time.sleep, (0.1,))]))

    with locked(folder), pytest.raises(StoreError, match=LOST):
        list(run_flows(client, [flow()], Progress(), access=WorkerAccess(folder=folder)))
    assert len(rounds) < 30
