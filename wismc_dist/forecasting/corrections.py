"""What forecasts have learnt from a model's fitted bars, as it is stored so that it need not be learnt again."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import read_attrs, write_record
from wismc_dist.version import VERSION

_METHOD = 1  # raise this when a change to the forecasts would learn other weights from the same bars


@dataclass(frozen=True)
class Corrections:
    """The JSON of each `RiskModel` and `VolumeModel` that has been learnt, by the length of its windows."""

    risk: Mapping[str, Any] = field(default_factory=dict)
    volume: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, stored: Mapping[str, Any] | None) -> "Corrections":
        """Read what `recorded` gave. What was changed since, or learnt by another version, is left out."""
        if not stored:
            return cls()
        found = cls(risk=stored.get("risk", {}), volume=stored.get("volume", {}))
        return found if found.recorded() == stored else cls()

    def recorded(self) -> dict[str, Any]:
        """Return the corrections with their checksum."""
        return asdict(self) | {"checksum": digest(self.risk, self.volume, VERSION, _METHOD)}


def read_corrections(store: SymbolStore) -> Corrections:
    """Return the corrections that a run learnt for its forecasts, if any."""
    return Corrections.parse(read_attrs(_place(store)))


def write_corrections(store: SymbolStore, corrections: Corrections) -> None:
    """Store them beside the model."""
    write_record(_place(store), corrections.recorded())


def _place(store: SymbolStore) -> Location:
    return store.place / f"corrections-{digest(store.entry.analysis, store.entry.ranges)}"
