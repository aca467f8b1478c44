"""Checking that workers run this version and share our stores, so that a fault shows before the work does."""

import asyncio
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from wismc_dist.errors import WismcError
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import METADATA
from wismc_dist.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

_SHARE = (
    "Use a folder that every worker mounts at the same path, or a URL such as s3://, and give workers access to it."
)


def check_workers(client: "Client", records: Sequence[Location], folder: Location | None, workers: list[str]) -> None:
    """Raise unless each worker has our version, can read the records, and can write to the folder, if there is one.

    A worker that leaves meanwhile is no fault.
    """

    def version() -> str | None:  # a local function travels as code, so it runs where the package is missing
        try:
            return str(__import__("wismc_dist").__version__)
        except ImportError:
            return None

    versions = {"The scheduler": client.run_on_scheduler(version)} | _ask(client, workers, version)
    for name, found in versions.items():
        if found != VERSION:
            has = f"has wismc-dist {found}" if found else "does not have wismc-dist"
            raise WismcError(f"{name} {has}, and this client has {VERSION}. Install {VERSION} there, and restart it.")

    probe, token = folder and folder / ".probe", uuid.uuid4().hex
    try:
        if probe:
            (probe / "token").write(token)
        for name, fault in _ask(client, workers, _try_stores, records, probe, token).items():
            if fault:
                raise WismcError(f"{name} {fault} {_SHARE}")
    finally:
        if probe:
            probe.remove()


def _ask(client: "Client", workers: list[str], function: Any, *arguments: Any) -> dict[str, Any]:
    answers = client.run(function, *arguments, workers=workers, on_error="return")
    return {f"Worker {address}": answer for address, answer in answers.items() if not isinstance(answer, OSError)}


async def _try_stores(records: Sequence[Location], probe: Location | None, token: str) -> str | None:
    def attempt() -> str | None:
        try:
            for place in records:
                if (place / METADATA).read() is None:
                    return f"cannot see {place}."
            if probe:
                if (probe / "token").read() != token.encode():
                    return f"does not see what this client wrote to {probe}."
                (probe / uuid.uuid4().hex).write(token)
        except WismcError as error:
            return f"failed. {error}"
        return None

    return await asyncio.to_thread(attempt)
