"""Keeping an eye on a cluster's workers while a graph runs: who has joined, who is fit, and who can take work."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wismc_dist.errors import StoreError, WismcError
from wismc_dist.runtime.checks import WorkerAccess, check_scheduler, check_worker
from wismc_dist.runtime.pulses import Pulses
from wismc_dist.storage.fences import check_fences
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from distributed import Client

RESUME = "Finished work is stored: run the same command again to resume."
_LOST = f"Lost the connection to the scheduler. Start it again. {RESUME}"
_SECONDS_BETWEEN_LOOKS = 1.0


@dataclass
class Workers:
    """Each worker is checked in a thread of its own, since asking one that has just left takes a minute to fail."""

    client: "Client"
    access: WorkerAccess
    probe: Location | None
    patience: float
    pulses: Pulses
    threads: int = 0  # of the workers that can take tasks
    _checks: dict[str, threading.Thread] = field(default_factory=dict)  # of the workers that are there
    _faults: list[WismcError] = field(default_factory=list)
    _looked: float = -float("inf")
    _deserted: float | None = None

    def look(self, every: float = _SECONDS_BETWEEN_LOOKS) -> None:
        """Now and then, check new workers, and give up on an unfit one, a lost scheduler or a deserted cluster.

        Workers in other processes know nothing of the folder's lease, so they are given no more once it is lost.
        """
        if self._faults:
            raise self._faults[0]
        if (now := time.monotonic()) - self._looked < every:
            return
        if self.probe:
            check_fences(self.probe.url)
        try:
            if self.client.status != "running":
                raise ConnectionError
            workers = self.client.scheduler_info(n_workers=-1)["workers"]
            self.pulses.take({address: own["last_seen"] for address, own in workers.items()}, now - self._looked)
        except Exception:
            raise WismcError(_LOST) from None
        self._checks = {address: self._checks.get(address) or self._check(address) for address in workers}
        awake = [workers[address] for address in workers.keys() - self.pulses.frozen]
        self.threads = sum(worker["nthreads"] for worker in awake if worker.get("status") != "paused")
        self._looked, self._deserted = now, None if self.threads else self._deserted or now
        if self._deserted and now - self._deserted > self.patience:
            if awake:
                raise WismcError(
                    f"Every worker has been paused for {self.patience:g} s, as Dask does near a worker's memory limit. "
                    f"Start 'dask worker' with a higher limit, such as 2GiB for two threads. {RESUME}"
                )
            raise WismcError(f"No worker for {self.patience:g} s. Start some, or raise --wait. {RESUME}")

    def settle(self) -> None:
        """Wait until the workers that are there have been checked."""
        self.look(every=0)
        deadline = time.monotonic() + self.patience
        while time.monotonic() < deadline and (busy := [own for own in self._checks.values() if own.is_alive()]):
            busy[0].join(0.2)
            self.look(every=0.2)
        self.look()

    def _check(self, address: str) -> threading.Thread:
        def check() -> None:
            try:
                check_worker(self.client, address, self.access.records, self.probe)
            except WismcError as fault:
                self._faults.append(fault)
            except Exception:  # the connection is gone, which `look` reports
                return

        (thread := threading.Thread(target=check, daemon=True)).start()
        return thread


def threads_of(client: "Client") -> int:
    """Count the threads of the workers that are there now."""
    try:
        return sum(client.nthreads().values())
    except Exception:
        raise WismcError(_LOST) from None


@contextmanager
def watching(client: "Client", access: WorkerAccess, patience: float) -> Iterator[Workers]:
    """Check the scheduler and the workers that are there, so that a fault shows before the work does."""
    try:
        check_scheduler(client)
    except OSError:
        raise WismcError(_LOST) from None
    probe = access.folder and access.folder / ".probe" / uuid.uuid4().hex
    try:
        if probe:
            probe.write("written")
        (workers := Workers(client, access, probe, patience, Pulses(client))).settle()
        yield workers
    finally:
        if probe:
            with suppress(StoreError):  # a worker that is being checked may still write there
                probe.parent.remove()
