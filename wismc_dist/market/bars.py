"""One symbol's clean bars."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.market.notes import Kind, Note
from wismc_dist.model.arrays import Flags, Floats, Ints

SECOND = 10**9  # times and durations are in nanoseconds
MINUTE = 60 * SECOND
DAY = 24 * 60 * MINUTE
RANGE_COLUMNS = "open", "high", "low"


class Adjustment(NamedTuple):
    """A listed split that some bars have been adjusted for, so that it is never done twice."""

    date: str  # as listed
    time: int  # of the first bar that was left as it was
    ratio: float  # 1 if the bars came adjusted already


@dataclass(frozen=True, eq=False)
class Bars:
    """Bars in time order, each with a price. Times are UTC where offsets are known, and as written where not.

    ``open``, ``high`` and ``low`` are all arrays or all None. A bar whose range is unknown has NaN in all three, and
    one whose open alone is unknown has NaN there. A known range is above zero, and encloses the open and the price.
    """

    symbol: str
    time: Ints
    offset: Ints | None  # seconds that the market's clock is ahead of UTC
    price: Floats
    volume: Floats | None
    length: int
    notes: tuple[Note, ...] = ()
    origin: str = ""  # the file that they came from, for messages
    breaks: tuple[int, ...] = ()  # the times of bars that follow a break, however short the gap before them
    at_end: bool = False  # whether a bar's time is known to be that of its end
    open: Floats | None = None
    high: Floats | None = None
    low: Floats | None = None
    adjustments: tuple[Adjustment, ...] = ()

    @classmethod
    def of_columns(cls, symbol: str, columns: Mapping[str, Any], attrs: Mapping[str, Any], **more: Any) -> "Bars":
        """Make bars of what `columns` and `attrs` gave."""
        return cls(
            symbol=symbol,
            time=columns["time"],
            offset=columns.get("offset"),
            price=columns["price"],
            volume=columns.get("volume"),
            length=attrs["length"],
            breaks=tuple(attrs.get("breaks", ())),
            at_end=attrs.get("at_end", False),
            open=columns.get("open"),
            high=columns.get("high"),
            low=columns.get("low"),
            adjustments=tuple(Adjustment(*row) for row in attrs.get("adjustments", ())),
            **more,
        )

    def __len__(self) -> int:
        """Count the bars."""
        return len(self.time)

    @property
    def clock(self) -> Ints:
        """The time on the market's clock."""
        return self.time if self.offset is None else self.time + self.offset.astype(np.int64) * SECOND

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays that are present, by name."""
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}

    @property
    def core_columns(self) -> dict[str, Any]:
        """The arrays that a calibration depends on, which are all but the ranges."""
        return {name: values for name, values in self.columns.items() if name not in RANGE_COLUMNS}

    @property
    def has_range(self) -> Flags:
        """Mark the bars whose high and low are known."""
        return np.zeros(len(self), bool) if self.high is None else ~np.isnan(self.high)

    @property
    def attrs(self) -> dict[str, Any]:
        """What is stored beside the arrays."""
        breaks = [time for time in self.breaks if self.time[0] <= time <= self.time[-1]]
        adjustments = [list(own) for own in self.adjustments if self.time[0] < own.time <= self.time[-1]]
        optional = {"breaks": breaks, "at_end": self.at_end, "adjustments": adjustments}
        return {"length": self.length} | {name: value for name, value in optional.items() if value}

    @property
    def to_stamp(self) -> int:
        """How long after its beginning a bar is stamped."""
        return self.length if self.at_end else 0

    @property
    def starts(self) -> Ints:
        """The time on the market's clock at which each bar begins."""
        return self.clock - self.length if self.at_end else self.clock

    @property
    def digest(self) -> str:
        """A hash of the data that a calibration depends on."""
        hashed = hashlib.sha256(" ".join(map(str, self.attrs.values())).encode())
        for name, values in self.core_columns.items():
            hashed.update(name.encode())
            hashed.update(np.ascontiguousarray(values).data)
        return hashed.hexdigest()[:16]

    @property
    def ranges_digest(self) -> str:
        """A hash of the ranges, or "" if none is known."""
        if not self.has_range.any():
            return ""
        hashed = hashlib.sha256()
        for name in RANGE_COLUMNS:
            hashed.update(np.fmax(self.columns[name], 0.0).data)  # NaN has many spellings
        return hashed.hexdigest()[:16]

    def take(self, rows: Flags | Ints | slice) -> "Bars":
        """Keep some of the bars."""
        return replace(self, **{name: values[rows] for name, values in self.columns.items()})

    def noting(self, text: str, warning: bool = False, kind: Kind = Kind.OTHER) -> "Bars":
        """Add a note."""
        return replace(self, notes=(*self.notes, Note(text, warning, kind)))

    def moves_named(self, rows: Ints) -> str:
        """Give the size and the time of the moves to the first few of some bars."""
        some = ", ".join(f"{self.price[row] / self.price[row - 1] - 1:+.0%} at {self.stamp(row)}" for row in rows[:3])
        return some + (f" and {len(rows) - 3:,} more" if len(rows) > 3 else "")

    def stamp(self, row: int) -> str:
        """Return a bar's time in ISO 8601."""
        return iso_time(int(self.time[row]), None if self.offset is None else int(self.offset[row]))


def iso_time(time: int, offset: int | None) -> str:
    """Write a time in ISO 8601, on the clock that is ``offset`` seconds ahead of UTC."""
    moment = datetime(1970, 1, 1) + timedelta(microseconds=time // 1000)
    if offset is not None:
        moment = moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(seconds=offset)))
    return moment.isoformat()
