"""A job: the inputs, the settings, and where to run and write."""

from functools import cached_property
from typing import Annotated, Any

from pydantic import BeforeValidator, PositiveInt

from wismc_dist.calibration.settings import Settings
from wismc_dist.errors import InputError
from wismc_dist.market.options import Reading
from wismc_dist.runtime.options import Placement
from wismc_dist.storage.location import Location
from wismc_dist.storage.secrets import scrub


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Job(Settings, Reading, Placement):
    """Everything that a job file or the flags can say."""

    inputs: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    out: str | None = None
    overwrite: bool = False
    task_size: PositiveInt | None = None

    def locate(self, place: str) -> Location:
        """Resolve a path or URL."""
        return Location.of(place)

    @property
    def folder(self) -> Location:
        """The output folder."""
        if not self.out:
            raise InputError("There is nowhere to write. Give --out a folder, or set 'out' in the job file.")
        return self.locate(self.out)

    @cached_property
    def _settings(self) -> Settings:
        return Settings(**self.model_dump(include=set(Settings.model_fields)))

    def settings_for(self, symbol: str) -> Settings:
        """Return the settings of one symbol."""
        return self._settings

    def recorded(self) -> dict[str, Any]:
        """Return what a run keeps of its job: what decides the results, and no credentials."""
        decisive = self.model_dump(mode="json", include={*Settings.model_fields, *Reading.model_fields})
        return {"inputs": [scrub(place) for place in self.inputs], **decisive}
