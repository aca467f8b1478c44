"""Starting or joining a cluster. Only what is started here is closed here."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wismc_dist.runtime.options import Placement

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connect(placement: Placement, client: "Client | None" = None) -> Iterator["Client"]:
    """Yield the caller's own client, or one for the cluster that the options describe."""
    from distributed import Client

    if client is not None:
        yield client
        return
    with _embedded(placement) as cluster, Client(cluster, set_as_default=False) as own:
        yield own


@contextmanager
def _embedded(placement: Placement) -> Iterator[Any]:
    """Run a cluster on this machine that listens on loopback alone."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    cores = placement.workers or CPU_COUNT
    # The profiler's sampling thread competes with the tasks for the GIL.
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=cores if placement.processes else 1,
            threads_per_worker=1 if placement.processes else cores,
            processes=placement.processes,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster
