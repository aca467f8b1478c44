"""Bare returns, which have no prices, no volumes and no sessions."""

from dataclasses import dataclass, replace
from typing import Any

from wismc_dist.market.bars import iso_time
from wismc_dist.market.notes import Note
from wismc_dist.model.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Returns:
    """Returns in order. They have the members of `Bars` that a model needs to tell new ones from known ones."""

    symbol: str
    time: Ints  # nanoseconds since 1970 if they are dated, and else their positions
    value: Floats
    dated: bool = False
    zone: str | None = None
    notes: tuple[Note, ...] = ()  # on how they were read

    def __len__(self) -> int:
        """Count the returns."""
        return len(self.time)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays, by name."""
        return {"time": self.time, "value": self.value}

    def take(self, rows: Flags | Ints | slice) -> "Returns":
        """Keep some of the returns."""
        return replace(self, time=self.time[rows], value=self.value[rows])

    def stamp(self, row: int) -> str:
        """Return a return's time in ISO 8601, or its position."""
        return iso_time(int(self.time[row]), 0 if self.zone else None) if self.dated else str(self.time[row])
