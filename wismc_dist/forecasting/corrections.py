"""What forecasts have learnt from a model's fitted bars, as it is stored so that it need not be learnt again."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import read_attrs, write_record
from wismc_dist.version import VERSION

_METHOD = 1  # raise this when a change to the forecasts would learn other weights from the same bars
_MOST_CARRIES = 4  # so they are learnt at least once a week
_ALIKE = 0.02  # the share by which a figure of the basis may have changed


@dataclass(frozen=True)
class Corrections:
    """The JSON of each `RiskModel` and `VolumeModel` that has been learnt, by the length of its windows."""

    risk: Mapping[str, Any] = field(default_factory=dict)
    volume: Mapping[str, Any] = field(default_factory=dict)
    basis: Sequence[float] = ()  # figures of the fit from which they were learnt
    carries: int = 0  # the number of later fits that have taken them over

    @classmethod
    def parse(cls, stored: Mapping[str, Any] | None) -> "Corrections":
        """Read what `recorded` gave. What was changed since, or learnt by another version, is left out."""
        if not isinstance(stored, Mapping):
            return cls()
        found = cls(**{own.name: stored[own.name] for own in fields(cls) if own.name in stored})
        return found if found.recorded() == stored else cls()

    def recorded(self) -> dict[str, Any]:
        """Return the corrections with their checksum."""
        return asdict(self) | {"checksum": digest(asdict(self), VERSION, _METHOD)}

    def carried_to(self, basis: Sequence[float]) -> "Corrections":
        """Hand them to the next fit of the same cell, unless they are old or its basis is unlike theirs."""
        is_alike = len(basis) == len(self.basis) and np.allclose(basis, self.basis, rtol=_ALIKE, atol=0)
        return replace(self, carries=self.carries + 1) if is_alike and self.carries < _MOST_CARRIES else Corrections()


def read_corrections(store: SymbolStore) -> Corrections:
    """Return the corrections that a run learnt for its forecasts, if any."""
    return Corrections.parse(read_attrs(_place(store)))


def write_corrections(store: SymbolStore, corrections: Corrections) -> None:
    """Store them beside the model."""
    write_record(_place(store), corrections.recorded())


def _place(store: SymbolStore) -> Location:
    return store.place / f"corrections-{digest(store.entry.analysis, store.entry.ranges)}"
