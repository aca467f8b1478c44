"""``latest.json``, which points from a refit's folder to its newest complete run."""

import re

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location

POINTER_NAME = "latest.json"
RUN_NAME = re.compile(r"\d{4}-\d\d-\d\d_(\d{4,})")


def latest_run(folder: Location) -> str | None:
    """Name the newest complete run, if the folder has a pointer."""
    place = folder / POINTER_NAME
    if (pointer := place.read_json()) is None and not place.exists():
        return None
    if not isinstance(pointer, dict) or not RUN_NAME.fullmatch(str(pointer.get("run"))):
        raise InputError(f'{place} names no run. Write the newest complete one there: {{"run": "2024-03-05_0042"}}.')
    return pointer["run"]


def point_at(folder: Location, name: str, time: str) -> None:
    """Move the pointer atomically."""
    (folder / POINTER_NAME).write_json({"run": name, "time": time})
