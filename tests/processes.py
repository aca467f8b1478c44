"""Real processes on loopback: the command, Dask's scheduler and workers, and moto's S3 server."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from wismc_dist.market.synthetic import synthetic_stock

QUIET_NODE = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Processes:
    """Starts Python modules, each in a working directory of its own, and ends them all afterwards."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, module, *arguments, env=None, prefix=()):
        (home := self.folder / f"process-{len(self.started)}").mkdir()
        command = [*prefix, sys.executable, "-m", module, *map(str, arguments)]
        with (home / "log").open("wb") as log:
            process = subprocess.Popen(command, cwd=home, stdout=log, stderr=log, env=os.environ | (env or {}))
        process.log = lambda: (home / "log").read_text()
        self.started.append(process)
        return process

    def wismc(self, *arguments, **options):
        return self.start("wismc_dist", *arguments, **options)

    def finish(self, *arguments, status=0, **options):
        process = self.wismc(*arguments, **options)
        assert process.wait(300) == status, process.log()
        assert "Traceback" not in process.log()
        return process.log()

    def scheduler(self, *flags):
        file = self.folder / f"scheduler-{len(self.started)}.json"
        process = self.start("dask", "scheduler", "--port", 0, "--scheduler-file", file, *QUIET_NODE, *flags)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        process.address = json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, *flags, **options):
        process = self.start(
            "dask", "worker", scheduler.address, "--nthreads", 1, "--no-nanny", *QUIET_NODE, *flags, **options
        )
        wait_until(lambda: "Registered to" in process.log())
        return process

    def close(self):
        for process in self.started:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
                process.kill()
            process.wait()


@pytest.fixture
def processes(tmp_path_factory):
    started = Processes(tmp_path_factory.mktemp("processes"))
    yield started
    started.close()


class Case(NamedTuple):
    """A job of many small tasks, and the grid that it gives when nothing goes wrong."""

    arguments: list
    grid: bytes


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    (folder / "bars").mkdir()
    for symbol in "A", "B":
        synthetic_stock(symbol, days=60).to_csv(folder / "bars" / f"{symbol}.csv", index=False)
    arguments = ["calibrate", folder / "bars", "--states=3,5", "--levels=4", "--decay=0.9:0.99:0.01", "--task-size=16"]
    Processes(folder).finish(*arguments, "--out", folder / "run")
    return Case(arguments, (folder / "run" / "grid.csv").read_bytes())


def finished_tasks(run):
    """Return when each whole record of a run was written."""
    return {path: path.stat().st_mtime_ns for path in Path(run).glob("run.zarr/symbols/*/*-*/zarr.json")}


@pytest.fixture
def s3(processes):
    """Start moto's server with a bucket, and return fsspec's options for it."""
    import s3fs

    port = free_port()
    server = processes.start("moto.server", "--host", "127.0.0.1", "--port", port)
    wait_until(lambda: "Running on" in server.log())
    options = {"endpoint_url": f"http://127.0.0.1:{port}", "key": "dummy-key-id", "secret": "dummy-secret-value"}
    s3fs.S3FileSystem(**options).mkdir("bucket")
    return options
