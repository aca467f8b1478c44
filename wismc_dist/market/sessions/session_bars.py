"""The bars of a calendar's sessions: the calendar gives the hours, and the data shows which bars a session has."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from wismc_dist.market.bars import DAY, SECOND
from wismc_dist.market.sessions.calendars import Calendar, Session
from wismc_dist.market.sessions.recent_days import RecentDays, by_weekday
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Ints

_Sessions = tuple[Session, ...]  # those of one trading day, in times since the midnight before it
_FEWEST_DAYS = 3  # that can show a habit
_NEARLY_ALL = 0.9  # of the days: the rest are a few half days


class _Part(IntEnum):
    """Where a bar lies, as seen from a session."""

    BEFORE = 0
    INSIDE = 1
    LUNCH = 2
    AFTER = 3


@dataclass(frozen=True, eq=False)
class SessionBars:
    """Which bars the data's source would give for each session of a calendar.

    Each time of day has a *place* in its session. Between the open and the close that is its time on the exchange's
    own clock, and outside them it is its distance from the nearer one, so that an auction moves with the close.
    A place has a bar if it had one on most of the recent days that had the place. A place that is new has a bar if
    the exchange is open then.
    """

    data: TradingDays
    calendar: Calendar
    recent: RecentDays
    _laid_out: dict[tuple[int, _Sessions], Ints] = field(default_factory=dict)

    def knows(self, dates: Ints) -> Flags:
        """Mark the trading days that lie in the calendar's years."""
        return self.calendar.knows(dates * DAY + self.data.start + DAY // 2)

    def slots(self, dates: Ints, otherwise: tuple[Ints, ...]) -> list[Ints]:
        """Return the times of day of some dates. Those that the calendar does not know take them from a week."""
        days = zip((dates % 7).tolist(), self._sessions(dates), self.knows(dates), strict=True)
        return [self._slots(weekday, sessions) if known else otherwise[weekday] for weekday, sessions, known in days]

    def _slots(self, weekday: int, sessions: _Sessions) -> Ints:
        if not sessions:
            return np.zeros(0, np.int64)
        if (weekday, sessions) not in self._laid_out:
            places = self._places(sessions)
            has_bar = self._habits[weekday][places]
            if self._keeps_early_close(sessions[-1]):
                has_bar |= places == _Part.AFTER * self.data.slots
            self._laid_out[weekday, sessions] = np.flatnonzero(has_bar & self._in_hours)
        return self._laid_out[weekday, sessions]

    def _keeps_early_close(self, session: Session) -> bool:
        """Whether a session is a half day, and ``--hours`` include the bar at the close.

        A source that cuts each day at the usual close has that bar only on half days, so recent days may not show it.
        """
        if self.calendar.hours is None or self._usual_close is None:
            return False
        usual = self._usual_close + session.ahead
        return session.closes < usual and bool(self.calendar.hours.sessions(np.array([usual]))[0] >= 0)

    @cached_property
    def _usual_close(self) -> int | None:
        """The recent days' close, on the exchange's own clock."""
        closes = [day[-1].closes - day[-1].ahead for day in self._sessions(self.recent.dates) if day]
        return int(np.quantile(closes, 0.5, method="lower")) if closes else None

    def _sessions(self, dates: Ints) -> list[_Sessions]:
        first, last = int(self._starts[0]), int(self._starts[-1]) + self.data.bars.length
        return self.calendar.sessions_on(dates, first, last)

    def _places(self, sessions: _Sessions) -> Ints:
        """Number the place of each time of day, in the session that is nearest to it."""
        length, slots = self.data.bars.length, self.data.slots
        starts, ends = self._starts, self._starts + length
        distances = [np.maximum(session.opens - ends, starts - session.closes) for session in sessions]
        opens, pauses, resumes, closes, ahead = np.array(sessions)[np.argmin(distances, axis=0)].T
        before, after, at_lunch = ends <= opens, starts >= closes, (starts >= pauses) & (ends <= resumes)
        part = np.select([before, after, at_lunch], [_Part.BEFORE, _Part.AFTER, _Part.LUNCH], _Part.INSIDE)
        own_clock = np.arange(slots) - ahead // length
        position = np.select([before, after], [(opens - ends) // length, (starts - closes) // length], own_clock)
        return part * slots + position % slots

    @cached_property
    def _habits(self) -> list[Flags]:
        """``[weekday][place]``: whether there is a bar."""
        dates, slots = self.recent.dates, self.data.slots
        came, had_bar = np.zeros((2, len(dates), len(_Part) * slots), bool)
        judged = np.tile(self._in_hours, (len(dates), 1))
        judged[-1, self.data.days.schedule.slot[-1] + 1 :] = False  # the last day may be under way
        for row, sessions in enumerate(self._sessions(dates)):
            if sessions:
                places = self._places(sessions)
                came[row, places[judged[row]]] = True
                had_bar[row, places[self.recent.present[row]]] = True

        def mostly(days: Flags, otherwise: Flags) -> Flags:
            chances, count = came[days].sum(axis=0), np.count_nonzero(days)
            chances[chances >= _NEARLY_ALL * count] = count
            return np.where(chances >= min(_FEWEST_DAYS, count), had_bar[days].sum(axis=0) > chances / 2, otherwise)

        is_open = np.arange(came.shape[1]) // slots == _Part.INSIDE
        known = came.sum(axis=1) > 0  # the days in the calendar's years
        usual = mostly(known, is_open) if known.any() else is_open
        own = [mostly(days & known, usual) if (days & known).any() else usual for days in self.recent.on_open_weekdays]
        return by_weekday(own, usual, self.data.bars.length)

    @cached_property
    def _starts(self) -> Ints:
        """When the bar at each time of day begins, since the midnight before its trading day."""
        stamps = self.data.clock_times(np.arange(self.data.slots)) * SECOND
        return stamps - self.data.bars.length * self.data.bars.at_end

    @cached_property
    def _in_hours(self) -> Flags:
        """Mark the times of day that ``--hours`` keeps. A long bar may straddle their edge, or an auction end at it."""
        bars, hours = self.data.bars, self.calendar.hours
        if hours is None:
            return np.ones(self.data.slots, bool)
        moments = self._starts, self._starts + bars.length - 1, self._starts + bars.length * bars.at_end
        return np.any([hours.sessions(moment) >= 0 for moment in moments], axis=0) | self.data.has_bars
