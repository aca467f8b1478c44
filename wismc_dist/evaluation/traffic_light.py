"""Basel's traffic light for the 99% VaR."""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from wismc_dist.model.arrays import Flags

CONFIDENCE, YEAR = 0.99, 250  # outcomes in a year
_AMBER, _RED = 0.95, 0.9999  # the binomial points at which the zones begin
Zone = Literal["green", "amber", "red"]


def zones_from(outcomes: int) -> tuple[int, int]:
    """Return the fewest exceptions that are amber, and that are red: 5 and 10 in 250. To have none is always green."""
    from scipy.special import bdtr

    at_most = bdtr(np.arange(outcomes + 1), outcomes, 1 - CONFIDENCE)
    amber, red = np.maximum(np.searchsorted(at_most, [_AMBER, _RED]), 1).tolist()
    return amber, red


@dataclass(frozen=True, kw_only=True)
class TrafficLight:
    """The exceptions in a stretch of 250 outcomes, or in all of them if there are fewer."""

    position: str  # "long" or "short"
    stretch: Literal["last", "worst"]
    first: str  # the date on which the stretch's first outcome ended
    last: str
    outcomes: int
    exceptions: int
    amber_from: int
    red_from: int

    @property
    def zone(self) -> Zone:
        """The light's colour."""
        if self.exceptions >= self.red_from:
            return "red"
        return "amber" if self.exceptions >= self.amber_from else "green"

    def recorded(self) -> dict[str, object]:
        """Return the light as JSON."""
        return asdict(self) | {"zone": self.zone}


def traffic_lights(position: str, exceptions: Flags, dates: np.ndarray) -> list[TrafficLight]:
    """Judge the last stretch of some outcomes, and the worst. Of equally bad ones, take the latest."""
    length = min(len(exceptions), YEAR)
    counts = np.convolve(exceptions, np.ones(length, np.int64), "valid")
    amber, red = zones_from(length)

    def light(stretch: Literal["last", "worst"], first: int) -> TrafficLight:
        return TrafficLight(
            position=position,
            stretch=stretch,
            first=str(dates[first]),
            last=str(dates[first + length - 1]),
            outcomes=length,
            exceptions=int(counts[first]),
            amber_from=amber,
            red_from=red,
        )

    return [light("last", len(counts) - 1), light("worst", int(np.flatnonzero(counts == counts.max())[-1]))]
