"""The bars that lie ahead of some forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.forecasts.origin_state import OriginState


@dataclass(frozen=True, eq=False)
class ForecastWindows:
    """Origins, each with the next ``bars`` bars of a schedule.

    The schedule holds only bars that have a return, so a window leaves out the moves over nights and other breaks.
    """

    origins: OriginState
    schedule: Schedule
    first: Ints  # [origin]: where its window begins in the schedule
    bars: int

    def __len__(self) -> int:
        """Count the origins."""
        return len(self.first)

    def take(self, some: slice) -> "ForecastWindows":
        """Keep some of the origins."""
        return replace(self, origins=self.origins.take(some), first=self.first[some])

    def sums(self, values: Floats) -> Floats:
        """Sum a value of each scheduled bar over each window."""
        return self._sums(values, self.bars)

    def share_after_today(self, weights: Floats) -> Floats:
        """Return the part of each window's weight that lies on later days than its origin."""
        tomorrow = np.searchsorted(self.schedule.day, self.origins.day, "right")
        bars_today = np.clip(tomorrow - self.first, 0, self.bars)
        return 1 - self._sums(weights, bars_today) / self.sums(weights)

    def _sums(self, values: Floats, bars: int | Ints) -> Floats:
        totals = np.append(0.0, values.cumsum())
        return totals[self.first + bars] - totals[self.first]
