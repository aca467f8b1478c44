"""Trading hours and trading days."""

import re
from dataclasses import dataclass

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.model.arrays import Ints

_MINUTES = 24 * 60
_RECENT_WEEKS = 12  # that show when a market's week begins
_DAYS_BEFORE_1970 = 100_000  # more than any data has, so that no session's number is negative


@dataclass(frozen=True)
class Hours:
    """Spans of the day, in minutes: each holds its start but not its end, and may cross midnight."""

    spans: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str) -> "Hours":
        """Read ``09:30-16:00``, or several spans joined by commas."""
        spans = []
        for part in text.split(","):
            found = re.fullmatch(r"\s*(\d\d?):([0-5]\d)\s*[-\u2013]\s*(\d\d?):([0-5]\d)\s*", part)
            start, end = (int(found[at]) * 60 + int(found[at + 1]) for at in (1, 3)) if found else (0, 0)
            if start == end or start >= _MINUTES or end > _MINUTES:
                raise InputError(f"{part!r} is not a span of the day. Write 09:30-16:00, or 09:30-12:00,13:00-16:00.")
            spans.append((start, end))
        return cls(tuple(spans))

    def __str__(self) -> str:
        """Write the spans as `parse` reads them."""
        return ",".join("-".join(f"{at // 60:02}:{at % 60:02}" for at in span) for span in self.spans)

    def in_the_afternoon(self) -> "Hours":
        """Read each end that comes before its start as on a 12-hour clock, where that makes a span of one day."""
        noon = _MINUTES // 2
        return Hours(
            tuple((start, end + noon * (0 < end < start < min(end + noon, noon + 60))) for start, end in self.spans)
        )

    def rounded(self) -> "Hours":
        """Round to five minutes, which drops the lone bar of a closing auction, and drop spans under an hour."""
        spans = ((5 * round(start / 5) % _MINUTES, 5 * round(end / 5)) for start, end in self.spans)
        return Hours(tuple(span for span in spans if not 0 <= span[1] - span[0] < 60) or self.spans)

    def sessions(self, clock: Ints) -> Ints:
        """Number each unbroken spell of open hours, and return each time's number, or -1 outside them."""
        is_open = np.zeros(_MINUTES, bool)
        for start, end in self.spans:
            is_open[np.arange(start, end if end > start else end + _MINUTES) % _MINUTES] = True
        opened = np.cumsum(is_open & ~np.roll(is_open, 1))
        minute, day = clock // MINUTE % _MINUTES, clock // DAY
        return np.where(is_open[minute], (day + _DAYS_BEFORE_1970) * opened[-1] + opened[minute], -1)


def _days_with_bars(bars: Bars) -> Ints:
    return np.bincount(bars.clock // MINUTE % _MINUTES, minlength=_MINUTES)


def day_start(bars: Bars, by_week: bool = True) -> int:
    """Return the time at which a trading day begins: midnight, or the middle of a longer daily pause elsewhere.

    With no daily pause it is the time at which the week begins, unless ``by_week`` is off.
    """
    counts = _days_with_bars(bars)
    busy = np.flatnonzero(counts > 0.02 * counts.max())
    spells = np.diff(busy, append=busy[0] + _MINUTES)
    if spells.max() <= max(bars.length // MINUTE, 1):
        return _week_start(bars) if by_week and bars.length < DAY else 0
    if spells[-1] == spells.max():
        return 0
    return int(busy[spells.argmax()] + spells.max() // 2) * MINUTE


def _week_start(bars: Bars) -> int:
    """Return a time of day that cuts the weeks into whole days: midnight if that does, or if there is no weekend."""
    clock = bars.clock[bars.time > bars.time[-1] - 7 * _RECENT_WEEKS * DAY]
    weekends = np.flatnonzero(np.diff(clock) > DAY)
    if len(weekends) < max((clock[-1] - clock[0]) // (7 * DAY) / 2, 1):
        return 0
    opens, last = (_commonest_minute(clock[rows]) for rows in (weekends + 1, weekends))
    # Any time after the week's last bar will do, up to its first. A round one lets the first bar come a little early.
    room = (opens - last - 1) % _MINUTES
    return next(opens - opens % unit for unit in (_MINUTES, 60, 1) if opens % unit <= room) * MINUTE


def _commonest_minute(clock: Ints) -> int:
    return int(np.bincount(clock // MINUTE % _MINUTES).argmax())


def trading_days(bars: Bars) -> tuple[Ints, Ints]:
    """Return each bar's trading day, and the time since that day began."""
    return np.divmod(bars.clock - day_start(bars), DAY)


def active_hours(bars: Bars, share: float) -> Hours:
    """Return the hours in which a minute has bars at least ``share`` as often as a busy minute does."""
    counts = _days_with_bars(bars)
    step = max(bars.length // MINUTE, 1)
    active = np.flatnonzero(counts >= share * np.quantile(counts[counts > 0], 0.9))
    pauses = np.flatnonzero(np.diff(active, append=active[0] + _MINUTES) > step + 30)
    if not len(pauses):
        return Hours(((0, _MINUTES),))
    spans = zip(active[(np.roll(pauses, 1) + 1) % len(active)], active[pauses] + step, strict=True)
    return Hours(tuple(sorted((int(start), int(min(end, _MINUTES))) for start, end in spans)))
