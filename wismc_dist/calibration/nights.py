"""A refit's output folder: its dated runs, and the pointer to the newest complete one."""

import re
from dataclasses import dataclass

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import LOCK_NAME

_NAME = re.compile(r"\d{4}-\d\d-\d\d_(\d{4,})")
_MARK = "night.json"


def number_of(name: str | None) -> int:
    """Return a dated run's place in the sequence, from 1; 0 for none."""
    return int(name.rpartition("_")[2]) if name else 0


@dataclass(frozen=True)
class Nights:
    """Runs are named by their last day of data and their number, such as ``2024-03-05_0042``."""

    folder: Location

    def latest(self) -> str | None:
        """Name the newest complete run."""
        place = self.folder / "latest.json"
        if (pointer := place.read_json()) is None and not place.exists():
            return None
        if not isinstance(pointer, dict) or not _NAME.fullmatch(str(pointer.get("run"))):
            raise InputError(
                f'{place} names no run. Write the newest complete one there: {{"run": "2024-03-05_0042"}}.'
            )
        return pointer["run"]

    def begin(self, day: str) -> str:
        """Name tonight's run and mark it as ours. After a kill this gives the same name, so the run resumes."""
        number, ours = number_of(self.latest()) + 1, self.ours()
        while (name := f"{day}_{number:04}") not in ours and any(
            not child.startswith(".") for child in (self.folder / name).children()
        ):
            number += 1
        (self.folder / name / _MARK).write_json({"run": name})
        return name

    def point_at(self, name: str, time: str) -> None:
        """Move ``latest.json`` atomically."""
        (self.folder / "latest.json").write_json({"run": name, "time": time})

    def ours(self) -> list[str]:
        """List the runs that a refit wrote, oldest first. A copy under another name is the user's."""
        named = filter(_NAME.fullmatch, self.folder.children())
        return sorted(
            (name for name in named if (self.folder / name / _MARK).read_json() == {"run": name}), key=number_of
        )

    def prune(self, keep: int, complete: set[str]) -> None:
        """Delete all but the newest ``keep`` complete runs, and abandoned ones. The latest always stays."""
        ours = self.ours()
        kept = {*[name for name in ours if name in complete][-keep:], self.latest()}
        for name in ours:
            if name not in kept:
                for child in set((self.folder / name).children()) - {_MARK, LOCK_NAME}:
                    (self.folder / name / child).remove()
                (self.folder / name).remove()  # the mark goes last, so that a killed pruning is finished later
