"""The trading days to come: which dates they fall on, and when their bars are."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND
from wismc_dist.market.sessions.calendars import Calendar
from wismc_dist.market.sessions.day_warnings import ComingDay, beyond_calendar, new_hours, stubs
from wismc_dist.market.sessions.recent_days import RecentDays
from wismc_dist.market.sessions.session_bars import SessionBars
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints
from wismc_dist.model.compiled.season_tables import Schedule

_WEEKS_AROUND = 7 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4])  # that show a weekday's regular hours, nearest first
_DAY = DAY // SECOND


class Stamped(NamedTuple):
    """Bars to come, with their times in seconds since 1970: in UTC if the zone is known, or else as on the clock."""

    schedule: Schedule
    time: Ints
    stand_in: Ints  # the time of day whose profile each bar takes: its own, unless its day has hours that are new

    @property
    def as_fitted(self) -> Schedule:
        """The schedule by which to look up a model's profiles."""
        return self.schedule._replace(slot=self.stand_in)


@dataclass(frozen=True, eq=False)
class Timetable:
    """The bars of each day: those of a calendar's session, or without one those of the weekday in the recent data."""

    data: TradingDays
    week: tuple[Ints, ...]  # the regular times of day, by the day's number modulo 7; none on a closed day
    zone: str | None
    sessions: SessionBars | None

    @classmethod
    def of(cls, data: TradingDays) -> "Timetable":
        """Read the week from the data, and let a calendar bring it up to date."""
        data.require_time_of_day()
        recent = RecentDays.of(data)
        week = recent.week
        if max(map(len, week)) < 2:
            raise InputError(
                f"{data.bars.symbol} has no regular session: no time of day has bars on most of its last "
                f"{len(recent.dates)} days. Calibrate it with --hours, a longer --gap or a longer --bar."
            )
        calendar = data.shaping.exchange
        timetable = cls(data, week, data.zone, SessionBars(data, calendar, recent) if calendar else None)
        return replace(timetable, week=timetable._coming_week()) if calendar else timetable

    @property
    def calendar(self) -> Calendar | None:
        """The calendar that the days follow."""
        return self.sessions.calendar if self.sessions else None

    @property
    def longest(self) -> Ints:
        """The times of the longest day."""
        return max(self.week, key=len)

    @property
    def last_day(self) -> int:
        """The day on which the data ends."""
        return int(self.data.days.schedule.day[-1])

    @cached_property
    def regular(self) -> "Timetable":
        """The timetable with no holidays and no clock changes, which has no last year."""
        return replace(self, zone=None, sessions=None)

    @property
    def usual_weeks(self) -> Schedule:
        """The bars of a few weeks with no holiday."""
        return self.regular.after(self.last_day, 7 * len(self.longest)).schedule

    def dates(self, count: int, after: int | None = None) -> Ints:
        """Return the first trading days after a day: by default, after the data."""
        first = 1 + (self.last_day if after is None else after)
        days = 7 * count // sum(len(slots) > 0 for slots in self.week) + 7
        while len(found := self._trading(range(first, first + days))) < count:
            days += days // 8 + 7
            if days > 100 * count + 1000:
                raise self._no_session()
        return found[:count]

    def dates_for(self, returns: int) -> Ints:
        """Return the first trading days after the data that hold a number of returns, in a regular timetable."""
        schedule = self.bars(range(self.last_day + 1, self.last_day + 8)).schedule
        counts = np.bincount(schedule.day[schedule.has_return] % 7, minlength=7)
        dates = self._trading(range(self.last_day + 1, self.last_day + 8 + 7 * (returns // int(counts.sum()))))
        return dates[: np.searchsorted(counts[dates % 7].cumsum(), returns) + 1]

    def after(self, day: int, returns: int, since: int | None = None) -> Stamped:
        """Lay out enough days after one to hold a number of returns, and before them the days ``since`` another."""
        days = 4 + 2 * returns // len(self.longest)
        while True:
            found = self.bars(range(day + 1 if since is None else since, day + 1 + days))
            if np.count_nonzero(found.schedule.has_return & (found.schedule.day > day)) >= returns:
                return found
            if (days := 2 * days) > 1000 + 100 * returns:
                raise self._no_session()

    def ahead(self, day: Ints, slot: Ints, returns: int) -> tuple[Stamped, Ints]:
        """Lay out the bars from some moments until so many returns after the last of them.

        The times are on the market's clock, so none comes twice in a day. Return each moment's next bar too.
        """
        coming = replace(self, zone=None).after(int(day.max()), returns, int(day.min()))
        return coming, self.rows_after(coming, day, slot)

    def rows_after(self, coming: Stamped, day: Ints, slot: Ints) -> Ints:
        """Find the first of the bars from `ahead` that comes after each moment."""
        places = coming.schedule.day * self.data.slots + coming.schedule.slot
        return np.searchsorted(places, day * self.data.slots + slot, "right")

    def bars(self, span: range, continues: bool = False) -> Stamped:
        """Lay out the bars of a span of days. If it ``continues`` the data, the rest of its last day comes first."""
        length, dates = self.data.bars.length, np.arange(span.start - 2, span.stop)  # the days before show a break
        slots = self._slots(dates)
        day, slot = dates.repeat([*map(len, slots)]), np.concatenate(slots)
        clock, rows = day * _DAY + self.data.clock_times(slot), np.arange(len(day))
        kept, time = _in_utc(rows, clock, self.zone) if self.zone else (rows, clock)
        day, slot, stand_in = day[kept], slot[kept], np.concatenate([*map(self._stand_ins, slots)])[kept]
        after_break = np.diff(time, prepend=time[:1] - _DAY) > (length + min(5 * MINUTE, length // 2)) / SECOND
        after = self.data.days.schedule.slot[-1] if continues else self.data.slots
        first = np.count_nonzero((day < span.start - 1) | ((day == span.start - 1) & (slot <= after)))
        return Stamped(Schedule(day, slot, after_break).take(slice(first, None)), time[first:], stand_in[first:])

    def warnings(self, dates: Ints) -> list[str]:
        """Say what is in doubt about some coming days, which are given in order."""
        around = zip(dates.tolist(), *(self._slots(dates + step) for step in (0, -1, 1)), strict=True)
        days = [ComingDay(*day) for day in around]
        return [
            *(beyond_calendar(self.sessions, dates) if self.sessions else ()),
            *new_hours(self._fitted, days),
            *stubs(self.data, days, full=len(self.longest)),
        ]

    @property
    def _fitted(self) -> TradingDays:
        return self.data.like or self.data

    def _stand_ins(self, slots: Ints) -> Ints:
        """Lay the usual fitted day over a day with new hours, of which the profiles know nothing."""
        if self._fitted.has_bars[slots].all() or not len(self._fitted_day):
            return slots
        return _stretched(self._fitted_day, slots)

    @cached_property
    def _fitted_day(self) -> Ints:
        return RecentDays.of(self._fitted).longest

    def _coming_week(self) -> tuple[Ints, ...]:
        """Return the regular week of the next session. If the hours change near it, that is the week on its side."""
        day = int(self.dates(1)[0])
        (slots,) = self._slots(np.array([day]))
        weeks = self._regular_week(day), self._regular_week(day - 6)
        week = max(weeks, key=lambda week: sum(np.array_equal(own, slots) for own in week))
        return week if max(map(len, week)) >= 2 else self.week

    def _regular_week(self, first: int) -> tuple[Ints, ...]:
        """Give each of seven days its commonest hours in the weeks around it, which drops holidays and half days."""
        dates = first + (np.arange(7) - first) % 7
        week = []
        for day in dates:
            open_days = [slots for slots in self._slots(day + _WEEKS_AROUND) if len(slots)]
            if len(open_days) > len(_WEEKS_AROUND) / 2:
                counts = Counter(slots.tobytes() for slots in open_days)
                week.append(max(open_days, key=lambda slots: counts[slots.tobytes()]))
            else:
                week.append(np.zeros(0, np.int64))
        return tuple(week)

    def _no_session(self) -> InputError:
        return InputError(
            f"The data's hours hardly ever meet a session of {self.data.shaping.calendar}. Check --calendar."
        )

    def _trading(self, span: range) -> Ints:
        days = np.arange(span.start, span.stop)
        return days[[len(slots) > 0 for slots in self._slots(days)]]

    def _slots(self, dates: Ints) -> list[Ints]:
        """Return the times of day of each of some dates."""
        if self.sessions:
            return self.sessions.slots(dates, otherwise=self.week)
        return [self.week[weekday] for weekday in (dates % 7).tolist()]


def _stretched(usual: Ints, slots: Ints) -> Ints:
    """Give each bar of a day the usual day's bar that is as far through its part, before or after lunch."""
    sources, targets = (np.split(day, np.flatnonzero(np.diff(day) > 1) + 1) for day in (usual, slots))
    if len(sources) != len(targets):
        sources, targets = [usual], [slots]
    parts = zip(sources, map(len, targets), strict=True)
    return np.concatenate([part[np.rint(np.linspace(0, len(part) - 1, bars)).astype(int)] for part, bars in parts])


def _in_utc(rows: Ints, clock: Ints, zone: str) -> tuple[Ints, Ints]:
    """Convert times on a zone's clock. A time that the clocks skip is dropped, and one that they repeat comes twice."""
    import pandas as pd

    local = pd.DatetimeIndex(clock.astype("M8[s]"))
    summer, winter = (
        local.tz_localize(zone, ambiguous=np.full(len(rows), dst), nonexistent="NaT").tz_convert(None).to_numpy()
        for dst in (True, False)
    )
    exists = ~np.isnat(summer)
    twice = exists & (summer != winter)
    time = np.concatenate([summer[exists], winter[twice]]).view(np.int64)
    order = np.argsort(time, kind="stable")
    return np.concatenate([rows[exists], rows[twice]])[order], time[order]
