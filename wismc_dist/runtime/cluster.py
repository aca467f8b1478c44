"""Starting or joining a cluster. Only what is started here is closed here."""

import gc
import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from wismc_dist.errors import InputError, WismcError
from wismc_dist.runtime.options import Placement
from wismc_dist.storage.secrets import scrub

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)
_CLOSING_SECONDS = 2
_FITS_TO_REPAY = 12  # that hold the GIL for twice as long as a worker's process takes to start
_PROCESS_BYTES = 2**30
LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,  # its sampling thread competes with the tasks for the GIL
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # or each array is paged in afresh
}


@contextmanager
def connect(placement: Placement, client: "Client | None" = None, fits: int = 1) -> Iterator["Client"]:
    """Yield the caller's own client, or one for the cluster that the options describe, to make about so many fits."""
    from distributed import Client

    if client is not None:
        yield client
        return
    with ExitStack() as started:
        if placement.scheduler:
            client = _join(placement)
        else:
            cluster = started.enter_context(_named(placement) if placement.cluster else _embedded(placement, fits))
            client = Client(cluster, set_as_default=False)
        try:
            yield client
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.close(timeout=_CLOSING_SECONDS)


def _join(placement: Placement) -> "Client":
    from distributed import Client, Security
    from distributed.versions import VersionMismatchWarning

    security, files = None, (placement.tls_ca, placement.tls_cert, placement.tls_key)
    if missing := [file for file in files if file and not os.path.isfile(file)]:
        raise InputError(f"{missing[0]}: there is no such file. Check --tls-ca, --tls-cert and --tls-key.")
    if placement.tls_ca:
        security = Security(
            require_encryption=True, tls_ca_file=files[0], tls_client_cert=files[1], tls_client_key=files[2]
        )
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):  # the checks say it in a line
            return Client(placement.scheduler, security=security, timeout=min(placement.wait, 30), set_as_default=False)
    except Exception as error:
        raise WismcError(
            scrub(f"Cannot reach a scheduler at {placement.scheduler} ({error.__cause__ or error}). ")
            + "Check that it runs, its address, and for tls:// the --tls-ca, --tls-cert and --tls-key."
        ) from None


@contextmanager
def _named(placement: Placement) -> Iterator[Any]:
    """Start the class that a ``[cluster]`` table names. Its keys but ``scale`` and ``adapt`` go to the class."""
    options = dict(placement.cluster or {})
    name, scale, adapt = (
        str(options.pop("class", "")),
        options.pop("scale", placement.workers),
        options.pop("adapt", None),
    )
    module, _, attribute = name.rpartition(".")
    try:
        kind = getattr(import_module(module), attribute, None) if module else None
    except (ImportError, TypeError):
        what = (
            "the 'jobqueue' extra of wismc-dist"
            if module.startswith("dask_jobqueue")
            else f"the package that has {module}"
        )
        raise InputError(f"[cluster] names {name}, which is not installed. Install {what}.") from None
    if not (isinstance(kind, type) and all(hasattr(kind, method) for method in ("scale", "adapt", "close"))):
        raise InputError(
            f'[cluster] needs a Dask cluster class, like class = "dask_jobqueue.SLURMCluster", not {name!r}.'
        )
    with ExitStack() as started:
        try:
            options |= options.pop("options", {})
            if hasattr(kind, "job_cls") and options.get("security") is True:
                options["shared_temp_directory"] = started.enter_context(
                    _key_folder(options.get("shared_temp_directory"))
                )
            cluster = kind(**options)
            started.callback(_close, cluster)
            if adapt is not None:
                cluster.adapt(**{"minimum": 1, **adapt})
            elif scale:
                cluster.scale(scale)
        except Exception as error:
            cause = scrub(str(error).strip().partition("\n")[0], placement.cluster)
            raise WismcError(f"{name} did not start: {cause}. Check the job's [cluster] table.") from None
        yield cluster


@contextmanager
def _key_folder(shared: str | None) -> Iterator[str]:
    """Yield a private folder for dask-jobqueue's throwaway keys, which it deletes only when Python collects them."""
    inside = os.path.abspath(os.path.expanduser(os.path.expandvars(shared or ".")))
    with tempfile.TemporaryDirectory(prefix=".wismc-keys-", dir=inside) as folder:
        try:
            yield folder
        finally:
            for file in (found for found in gc.get_objects() if type(found).__module__ == "tempfile"):
                if os.path.dirname(str(getattr(file, "name", ""))) == folder:
                    file.close()


def _close(cluster: Any) -> None:
    """Close a cluster without hiding the error that ended the run."""
    try:
        cluster.close()
    except Exception as error:
        logger.warning("Warning: the cluster did not close cleanly (%s). Check for jobs left.", type(error).__name__)


def processes_pay(cores: int, fits: int, memory: int) -> bool:
    """Whether processes fit in memory, and repay their start. A thread waits while another holds the GIL."""
    return fits * (1 - 1 / cores) > _FITS_TO_REPAY and cores * _PROCESS_BYTES <= memory


@contextmanager
def _embedded(placement: Placement, fits: int) -> Iterator[Any]:
    """Run a cluster on this machine that listens on loopback alone."""
    import dask
    from dask.system import CPU_COUNT
    from distributed import LocalCluster
    from distributed.system import MEMORY_LIMIT

    if placement.dashboard and not find_spec("bokeh"):
        raise InputError("--dashboard needs the 'dashboard' extra of wismc-dist. Install it.")
    cores = placement.workers or CPU_COUNT
    processes = processes_pay(cores, fits, MEMORY_LIMIT) if placement.processes == "auto" else placement.processes
    with (
        dask.config.set(LOCAL_CONFIG),
        LocalCluster(
            n_workers=cores if processes else 1,
            threads_per_worker=1 if processes else cores,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": placement.dashboard},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        if placement.dashboard:
            logger.info("Dashboard: %s", cluster.dashboard_link)
        yield cluster
