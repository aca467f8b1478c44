"""The dated runs in a refit's folder: naming tonight's, and pruning old ones."""

from collections.abc import Collection
from dataclasses import dataclass

from wismc_dist.runs.nightly_pointer import RUN_NAME
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import RunStore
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

    def begin(self, day: str, after: str | None) -> str:
        """Name the run that follows another, and mark it as ours. After a kill this gives the same name, to resume."""
        number = number_of(after) + 1
        while self._is_taken(name := f"{day}_{number:04}"):
            number += 1
        (self.folder / name / _MARK).write_json({"run": name})
        return name

    def ours(self, recorded: Collection[str] = ()) -> list[str]:
        """List the runs that bear our mark or are ``recorded``, oldest first. A copy under another name is neither."""
        named = filter(RUN_NAME.fullmatch, self.folder.children())
        return sorted((name for name in named if name in recorded or self._is_marked(name)), key=number_of)

    def finished(self, name: str) -> Results | None:
        """Open a run, if its manifest says that it was finished."""
        manifest = RunStore.at(self.folder / name).finished
        return Results(self.folder / name, manifest) if manifest else None

    def prune(self, keep: int, recorded: Collection[str]) -> None:
        """Delete the ``recorded`` runs but the newest ``keep``, and runs that were never finished. Leave all others."""
        ours = self.ours(recorded)
        old = [name for name in ours if name in recorded][:-keep]
        abandoned = [name for name in ours if name not in recorded and self._is_unfinished(name)]
        for name in old + abandoned:
            for child in set((self.folder / name).children()) - {_MARK, LOCK_NAME}:
                (self.folder / name / child).remove()
            (self.folder / name).remove()  # the mark goes last, so that a killed pruning is finished later

    def _is_marked(self, name: str) -> bool:
        return bool((self.folder / name / _MARK).read_json() == {"run": name})

    def _is_unfinished(self, name: str) -> bool:
        store = RunStore.at(self.folder / name)
        return not store.finished and bool(store.begun or not (self.folder / name / "summary.json").exists())

    def _is_taken(self, name: str) -> bool:
        has_files = any(not child.startswith(".") for child in (self.folder / name).children())
        return has_files and not (self._is_marked(name) and self._is_unfinished(name))
