"""Checking that the scheduler and the workers run what this client runs, and share its stores."""

import asyncio
import logging
import sys
import uuid
from collections.abc import Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

from wismc_dist.errors import WismcError
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import METADATA
from wismc_dist.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)
_SHARE = (
    "Use a folder that every worker mounts at the same path, or a URL such as s3://, and give workers access to it."
)


class WorkerAccess(NamedTuple):
    """The records that every worker must be able to read, and the folder that it must be able to write to."""

    records: tuple[Location, ...] = ()
    folder: Location | None = None


def other_version(name: str, found: str | None, own: str = VERSION) -> str:
    """Say that a node has another version than the client."""
    has = f"has wismc-dist {found}" if found else "does not have wismc-dist"
    return f"{name} {has}, and this client has {own}. Install {own} there, and restart it."


def check_scheduler(client: "Client") -> None:
    """Raise unless the scheduler has our Python and our version."""
    scheduler: Any = client.scheduler
    packages, own = client.sync(scheduler.versions)["packages"], metadata.version("distributed")
    _check_python("The scheduler", packages)
    if (found := client.run_on_scheduler(_version_finder())) != VERSION:
        raise WismcError(other_version("The scheduler", found))
    if (theirs := packages.get("distributed")) != own:
        logger.warning("Warning: the scheduler has Dask %s, and this client has %s. They should match.", theirs, own)


def check_worker(client: "Client", address: str, records: Sequence[Location], probe: Location | None) -> None:
    """Raise unless a worker has our Python and our version, sees the records, and can write beside the probe.

    A worker that leaves meanwhile is no fault.
    """
    name = f"Worker {address}"
    scheduler: Any = client.scheduler
    replies = client.sync(scheduler.broadcast, msg={"op": "versions"}, workers=[address], on_error="ignore")
    if address not in replies:
        return
    _check_python(name, replies[address]["packages"])

    def ask(function: Any, *arguments: Any) -> Any:
        return client.run(function, *arguments, workers=[address], on_error="return")[address]

    if isinstance(found := ask(_version_finder()), OSError):
        return
    if found != VERSION:
        raise WismcError(other_version(name, found))
    if (fault := ask(_try_stores, records, probe)) and not isinstance(fault, OSError):
        raise WismcError(f"{name} {fault} {_SHARE}")


def _check_python(name: str, packages: dict[str, str]) -> None:
    """Compare before any code is sent: bytecode from another Python would crash the process."""
    theirs, own = ".".join(packages["python"].split(".")[:2]), "{}.{}".format(*sys.version_info)
    if theirs != own:
        raise WismcError(f"{name} runs Python {theirs}, and this client runs {own}. Use the same one on both.")


def _version_finder() -> Any:
    def version() -> str | None:  # a local function travels as code, so it runs where the package is missing
        try:
            return str(__import__("wismc_dist").__version__)
        except ImportError:
            return None

    return version


async def _try_stores(records: Sequence[Location], probe: Location | None) -> str | None:
    def attempt() -> str | None:
        try:
            for place in records:
                if (place / METADATA).read() is None:
                    return f"cannot see {place}."
            if probe:
                if probe.read() is None:
                    return f"does not see what this client wrote to {probe.parent}."
                (probe.parent / uuid.uuid4().hex).write("written")
        except WismcError as error:
            return f"failed. {error}"
        return None

    return await asyncio.to_thread(attempt)
