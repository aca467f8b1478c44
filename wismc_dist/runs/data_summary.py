"""The facts about a symbol's data, which a run and a saved fit keep beside its series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.market.bars import DAY
from wismc_dist.market.durations import Duration
from wismc_dist.market.notes import Note, parse_notes, recorded_notes
from wismc_dist.runs.store import SymbolStore


class Span(NamedTuple):
    """When some bars were."""

    first: str  # in ISO 8601
    last: str
    bar: str  # their length, such as "1min"
    hours: str | None  # none for daily bars, and in format 1
    days: int

    @property
    def intraday(self) -> bool:
        """Whether the bars are shorter than a day."""
        duration = Duration.read(self.bar)  # none for a fraction of a second
        return duration is None or duration.length < DAY


class VolumeLevels(NamedTuple):
    """How large the volumes are, among the bars that traded."""

    last: float
    typical: float  # the geometric mean of the fitted ones
    least: float
    most: float


@dataclass(frozen=True)
class DataSummary:
    """What a symbol's data holds. Bare returns have no span, price or volume."""

    symbol: str
    returns: int  # those of filled bars too, and none over a break
    fitted: int  # the first so many of them; the rest are held out
    moves: Mapping[str, int]  # by series: the fitted values that are not 0
    notes: tuple[Note, ...] = ()
    noisy: bool = False  # whether there are too few returns to trust a fit
    span: Span | None = None
    last_price: float | None = None
    volume: VolumeLevels | None = None
    residual_range: tuple[float, float] | None = None  # of log volume less its seasons, if those were fitted
    jump_limit: float = np.inf  # on the size of the values that the chain of returns was given; none before format 3
    lone_jumps: tuple[int, ...] = ()  # the times of bars that are breaks to the chain, and returns to a forecast

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "DataSummary":
        """Read what `recorded` gave."""
        span = volume = residual_range = None
        if "bar" in stored:
            span = Span(
                first=stored["first"],
                last=stored["last"],
                bar=stored["bar"],
                hours=stored.get("hours"),
                days=stored["days"],
            )
        if stored["volume_range"]:
            least, most = stored["volume_range"]
            volume = VolumeLevels(last=stored["last_volume"], typical=stored["typical_volume"], least=least, most=most)
        if stored.get("seasonal"):
            residual_range = tuple(stored["residual_range"])
        return cls(
            symbol=stored["symbol"],
            returns=stored["bars"],
            fitted=stored["fitted"],
            moves=stored["moves"],
            notes=parse_notes(stored),
            noisy=stored.get("noisy", False),
            span=span,
            last_price=stored["last_price"],
            volume=volume,
            residual_range=residual_range,
            jump_limit=stored.get("jump_limit") or np.inf,
            lone_jumps=tuple(stored.get("lone_jumps", ())),
        )

    def recorded(self) -> dict[str, object]:
        """Return the fields as JSON, under the keys that ``docs/stores.md`` gives."""
        volume = self.volume
        return {
            "symbol": self.symbol,
            **(self.span._asdict() if self.span else {}),
            "bars": self.returns,
            "fitted": self.fitted,
            "noisy": self.noisy,
            "moves": self.moves,
            "last_price": self.last_price,
            "last_volume": volume and volume.last,
            "typical_volume": volume and volume.typical,
            "volume_range": volume and [volume.least, volume.most],
            "jump_limit": self.jump_limit if np.isfinite(self.jump_limit) else None,
            "lone_jumps": self.lone_jumps,
            **recorded_notes(self.notes),
            **({"seasonal": True, "residual_range": self.residual_range} if self.seasonal else {}),
        }

    @property
    def seasonal(self) -> bool:
        """Whether the series are the adjusted ones of a seasonal model."""
        return self.residual_range is not None

    @property
    def warnings(self) -> list[str]:
        """The notes that may call for action."""
        return [note.text for note in self.notes if note.warning]

    @property
    def log_typical_volume(self) -> float:
        """The level to which a plain model's log volume reverts."""
        return float(np.log(self.volume.typical)) if self.volume else 0.0

    @property
    def excess_range(self) -> tuple[float, float]:
        """The lowest and the highest level that the chain of volume has in the data, from its typical one."""
        if self.residual_range:
            return self.residual_range
        if not self.volume:
            return 0.0, 0.0
        low, high = np.log(np.divide([self.volume.least, self.volume.most], self.volume.typical))
        return float(low), float(high)


def read_summary(store: SymbolStore) -> DataSummary:
    """Read the facts about a symbol's data, and none of its series."""
    return DataSummary.parse(store.series().attrs)
