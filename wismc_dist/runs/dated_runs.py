"""The dated runs in a refit's folder: naming tonight's, and pruning old ones."""

from dataclasses import dataclass

from wismc_dist.runs.nightly_pointer import RUN_NAME, latest_run
from wismc_dist.storage.lease import LOCK_NAME
from wismc_dist.storage.location import Location

_MARK = "night.json"


def number_of(name: str | None) -> int:
    """Return a dated run's place in the sequence, from 1; 0 for none."""
    return int(name.rpartition("_")[2]) if name else 0


@dataclass(frozen=True)
class DatedRuns:
    """Runs are named by their last day of data and their number, such as ``2024-03-05_0042``."""

    folder: Location

    def begin(self, day: str) -> str:
        """Name tonight's run and mark it as ours. After a kill this gives the same name, so the run resumes."""
        number, ours = number_of(latest_run(self.folder)) + 1, self.ours()
        while (name := f"{day}_{number:04}") not in ours and any(
            not child.startswith(".") for child in (self.folder / name).children()
        ):
            number += 1
        (self.folder / name / _MARK).write_json({"run": name})
        return name

    def ours(self) -> list[str]:
        """List the runs that a refit wrote, oldest first. A copy under another name is the user's."""
        named = filter(RUN_NAME.fullmatch, self.folder.children())
        return sorted(
            (name for name in named if (self.folder / name / _MARK).read_json() == {"run": name}), key=number_of
        )

    def prune(self, keep: int, complete: set[str]) -> None:
        """Delete all but the newest ``keep`` complete runs, and abandoned ones. The latest always stays."""
        ours = self.ours()
        kept = {*[name for name in ours if name in complete][-keep:], latest_run(self.folder)}
        for name in ours:
            if name not in kept:
                for child in set((self.folder / name).children()) - {_MARK, LOCK_NAME}:
                    (self.folder / name / child).remove()
                (self.folder / name).remove()  # the mark goes last, so that a killed pruning is finished later
