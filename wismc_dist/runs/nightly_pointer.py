"""``latest.json``, which points from a refit's folder to its newest complete run."""

import re

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location

POINTER_NAME, HISTORY_NAME = "latest.json", "history.zarr"
RUN_NAME = re.compile(r"\d{4}-\d\d-\d\d_(\d{4,})")


def pointed_run(folder: Location) -> str | None:
    """Name the run that a folder's pointer names, if it has a pointer that does."""
    pointer = (folder / POINTER_NAME).read_json()
    return pointer["run"] if isinstance(pointer, dict) and RUN_NAME.fullmatch(str(pointer.get("run"))) else None


def latest_run(folder: Location) -> str | None:
    """Name the newest complete run of a refit's folder, or return None for any other folder."""
    if (name := pointed_run(folder)) and (folder / name).exists():
        return name
    if name or (folder / POINTER_NAME).exists() or (folder / HISTORY_NAME).exists():
        fault = f"names the run {name}, which is gone" if name else "is missing or damaged"
        raise InputError(f"{folder / POINTER_NAME} {fault}. Run the refit again, which mends that and loses nothing.")
    return None


def point_at(folder: Location, name: str, time: str) -> None:
    """Move the pointer atomically."""
    (folder / POINTER_NAME).write_json({"run": name, "time": time})
