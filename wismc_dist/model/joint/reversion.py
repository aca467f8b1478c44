"""A margin's second index, which pulls a series back toward where it has been."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.kmeans import kmeans_edges

UNBOUNDED = 1e300  # finite, so that JSON holds it
_ROOM = float(np.log(10))  # volume may go to a tenth of the least that was seen, and ten times the most


@dataclass(frozen=True, eq=False)
class Reversion:
    """``D(t) = kappa * D(t-1) + x(t)``: how far the log price, or log volume, stands above its trend.

    What is binned is ``D + echo * x``, which counts the latest bar more. The trend would itself wander off, so
    simulation adds ``anchor * (trend + centre)``, where the trend is measured from the typical level, and it
    keeps the level between ``floor`` and ``ceiling``. With no edges, nothing reverts.
    """

    edges: Floats = field(default_factory=lambda: np.zeros(0))
    kappa: float = 0.0
    echo: float = 0.0
    anchor: float = 0.0
    centre: float = 0.0
    floor: float = -UNBOUNDED
    ceiling: float = UNBOUNDED

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Reversion":
        """Read what `recorded` gave."""
        return cls(**{**stored, "edges": np.array(stored["edges"], float)})

    def recorded(self) -> dict[str, float | list[float]]:
        """Return the fields as JSON."""
        return asdict(self) | {"edges": self.edges.tolist()}

    @property
    def bin_count(self) -> int:
        """The number of bins."""
        return len(self.edges) + 1

    def deviation(self, series: Floats) -> Floats:
        """Return D at each bar."""
        from wismc_dist.model.compiled.fitting import discounted_sum

        deviation = np.empty(len(series))
        discounted_sum(np.ascontiguousarray(series, np.float64), self.kappa, deviation)
        return deviation

    def bins(self, deviation: Floats, last: Floats, pull: Floats | float = 0.0) -> Ints:
        """Bin the index, given each bar's own value and the anchor's pull."""
        return np.searchsorted(self.edges, deviation + self.echo * last + pull).astype(np.uint16)


def price_reversion() -> Reversion:
    """Remember only whether the price is above or below its recent trend.

    A chain forgets the last move's sign in the central state, and so loses the bounce between bid and ask.
    """
    return Reversion(np.zeros(1), kappa=0.9)


def volume_reversion(changes: Floats) -> Reversion:
    """Bin the index of a series of log volume changes by k-means. ``docs/model.md`` explains the constants."""
    shape = Reversion(kappa=0.96, echo=0.25, anchor=0.2)
    return replace(shape, edges=kmeans_edges(np.sort(shape.deviation(changes) + shape.echo * changes), 8))


def reversion_of(series: str, values: Floats, seen: tuple[float, float]) -> Reversion:
    """Return a series' reversion. ``seen`` holds the data's lowest and highest log volume, from the typical one."""
    if series == "returns":
        return price_reversion()
    return replace(volume_reversion(values), floor=seen[0] - _ROOM, ceiling=seen[1] + _ROOM)
