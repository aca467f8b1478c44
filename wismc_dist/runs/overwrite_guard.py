"""A run folder holds one job on one set of data. It may grow, but is never mixed into or overwritten unasked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import GROWING, Settings
from wismc_dist.market.store import Source
from wismc_dist.runs.forecasts import FILES
from wismc_dist.runs.nightly_pointer import HISTORY_NAME, POINTER_NAME
from wismc_dist.runs.store import Manifest, RunStore
from wismc_dist.storage.location import Location

_OUTPUTS = POINTER_NAME, HISTORY_NAME, "report.html", "summary.json", "grid.csv"


@dataclass(frozen=True)
class Guard:
    """Checks a job against what its output folder holds."""

    folder: Location
    store: RunStore
    job: Job

    def check_settings(self) -> None:
        """Refuse other settings, or a grid that lacks part of the finished one."""
        if not self.store.place.exists() and (foreign := set(_OUTPUTS) & set(self.folder.children())):
            self._refuse(f"a {min(foreign)} that is not from a single run of wismc-dist")
        published_before = any(manifest.job.get("forecast") for manifest in self._manifests)
        theirs = set(FILES.values()) & set(self.folder.children())
        if self.job.forecast and theirs and not published_before:
            self._refuse(f"a {min(theirs)} that no run of wismc-dist wrote")
        for manifest in self._manifests:
            before = Job.parse(manifest.job)
            for symbol in {"", *(entry.symbol for entry in manifest.entries)}:
                old, new = before.settings_for(symbol), self.job.settings_for(symbol)
                if old != new and (changes := _changes(old, new, may_shrink=manifest is self.store.begun)):
                    self._refuse(f"a different job ({'; '.join(changes)})")

    def check_data(self, symbol: str, digest: str) -> None:
        """Refuse other data for a symbol that the run holds."""
        if self._digests.get(symbol, digest) != digest:
            self._refuse(f"a run on different data for {symbol}")

    def check_sources(self, sources: Sequence[Source]) -> None:
        """Refuse other data for any symbol, or to drop a finished one."""
        for source in sources:
            self.check_data(source.symbol, source.digest)
        finished = {entry.symbol for entry in self.store.finished.entries} if self.store.finished else set()
        if lost := sorted(finished - {source.symbol for source in sources}):
            self._refuse(f"results for {', '.join(lost[:3])}{', ...' if lost[3:] else ''}, which this job lacks")

    @property
    def _manifests(self) -> list[Manifest]:
        return [manifest for manifest in (self.store.finished, self.store.begun) if manifest]

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {entry.symbol: entry.data for manifest in self._manifests for entry in manifest.entries}

    def _refuse(self, holding: str) -> None:
        if not self.job.overwrite:
            raise InputError(f"{self.folder} holds {holding}. Choose another --out, or replace it with --overwrite.")


def _changes(old: Settings, new: Settings, may_shrink: bool) -> list[str]:
    def allowed(key: str, before: Any, after: Any) -> bool:
        if key not in GROWING:
            return bool(before == after)
        return may_shrink or (before <= after if key == "replications" else set(before) <= set(after))

    def shown(value: Any) -> str:
        if value is True:
            return "set"
        return ",".join(map(str, value)) if isinstance(value, tuple) else "not set" if value is None else str(value)

    return [
        f"{key.replace('_', '-')} was {shown(before)}, now {shown(getattr(new, key))}"
        for key, before in old
        if not allowed(key, before, getattr(new, key))
    ]
