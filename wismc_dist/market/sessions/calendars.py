"""An exchange's sessions, holidays and early closes, from exchange_calendars."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE
from wismc_dist.market.sessions.hours import Hours
from wismc_dist.model.arrays import Flags, Ints

_LAST_YEAR = 2200


def known_calendar(name: str) -> str:
    """Return a calendar's own name, given that or an alias such as NYSE."""
    import exchange_calendars

    names = {known.upper(): known for known in exchange_calendars.get_calendar_names()}
    if name.upper() not in names:
        close = ", ".join(get_close_matches(name.upper(), names, 3)) or "XNYS, XLON, XHKG or 24/7"
        raise InputError(f"{name!r} is not a calendar of exchange_calendars. Try {close}.")
    return exchange_calendars.resolve_alias(names[name.upper()])


@lru_cache(maxsize=16)
def _rules(name: str) -> Any:
    import exchange_calendars

    return exchange_calendars.get_calendar(name, start="2024-01-02", end="2024-12-31")


def zone_of(name: str) -> str:
    """Name the time zone of a calendar's exchange."""
    return str(_rules(name).tz)


class Session(NamedTuple):
    """The times of one session. Without a lunch break, it pauses and resumes at its close."""

    opens: int
    pauses: int
    resumes: int
    closes: int
    ahead: int  # how far the clock of these times is ahead of the exchange's own


@dataclass(frozen=True)
class Calendar:
    """An exchange's calendar, on the clock of ``zone``. With ``hours``, they stand in for its regular ones."""

    name: str
    zone: str
    hours: Hours | None = None

    @property
    def years(self) -> tuple[int, int]:
        """The first and the last year whose holidays are known."""
        first, last = _rules(self.name).bound_min(), _rules(self.name).bound_max()
        return first.year if first else 1800, min(last.year if last else _LAST_YEAR, _LAST_YEAR)

    def knows(self, clock: Ints) -> Flags:
        """Mark the times that lie in the known years."""
        year, (first, last) = _year(clock), self.years
        return (year >= first) & (year <= last)

    def sessions_on(self, dates: Ints, start: int, end: int) -> list[tuple[Session, ...]]:
        """Return the sessions that each date has between two times. All times count from the date's midnight."""
        midnights = dates * DAY
        table = self._around(midnights)
        firsts = np.searchsorted(table[3], midnights + start, "right").tolist()
        stops = np.searchsorted(table[0], midnights + end).tolist()
        skipped = min(firsts)
        rows = table[:, skipped : max(stops)].T.tolist()
        return [
            tuple(
                Session(opens - midnight, pauses - midnight, resumes - midnight, closes - midnight, ahead)
                for opens, pauses, resumes, closes, ahead in rows[first - skipped : stop - skipped]
            )
            for midnight, first, stop in zip(midnights.tolist(), firsts, stops, strict=True)
        ]

    def is_open(self, clock: Ints, length: int) -> Flags:
        """Mark the bars that hold some time of a session. Outside the known years, all are marked."""
        known = self.knows(clock)
        if not known.any():
            return ~known
        opens, pauses, resumes, closes, _ = self._around(clock[known])
        early, late = self._margins(opens, closes)
        at = np.minimum(np.searchsorted(closes + late, clock, "right"), len(closes) - 1)
        inside = (clock + length > opens[at] - early) & (clock < closes[at] + late)
        at_lunch = (clock >= pauses[at]) & (clock + length <= resumes[at]) & (self.hours is None)
        return (inside & ~at_lunch) | ~known

    def _around(self, clock: Ints) -> Ints:
        """Return the sessions of some times' years and of the years beside them, since one may cross the new year."""
        years = _year(clock)
        first, last = np.clip([years.min() - 1, years.max() + 1], *self.years).tolist()
        return _sessions(self.name, self.zone, first, last)

    def _margins(self, opens: Ints, closes: Ints) -> tuple[int, int]:
        """Return how long before the usual open the hours begin, and how long after the usual close they end."""
        if self.hours is None or any(end < start for start, end in self.hours.spans):
            return 0, 0
        start, end = min(span[0] for span in self.hours.spans), max(span[1] for span in self.hours.spans)
        usual_open, usual_close = (int(np.median(times % DAY)) for times in (opens, closes))
        if usual_close <= usual_open:
            return 0, 0
        return max(usual_open - start * MINUTE, 0), max(end * MINUTE - usual_close, 0)


def _year(clock: Ints) -> Ints:
    return (clock // DAY).astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970


@lru_cache(maxsize=8)
def _sessions(name: str, zone: str, first: int, last: int) -> Ints:
    """Return ``[field of Session, session]``, on a zone's clock."""
    import pandas as pd

    rules = _rules(name)
    start, end = pd.Timestamp(first, 1, 1), pd.Timestamp(last, 12, 31)
    table = type(rules)(start=max(start, rules.bound_min() or start), end=min(end, rules.bound_max() or end)).schedule

    def on_clock(column: str, clock: str) -> Ints:
        times = table[column].fillna(table["close"])
        return times.dt.tz_convert(clock).dt.tz_localize(None).to_numpy("M8[ns]").view(np.int64)

    edges = [on_clock(column, zone) for column in ("open", "break_start", "break_end", "close")]
    return np.array([*edges, edges[0] - on_clock("open", zone_of(name))])
