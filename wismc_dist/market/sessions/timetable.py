"""The trading days to come: which dates they fall on, and when their bars are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND
from wismc_dist.market.sessions.calendars import Calendar
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.compiled.season_tables import Schedule

_RECENT_DAYS = 60  # that show the market's present hours
_OWN_HOURS = 30 * MINUTE  # a weekday that differs from the usual day by more keeps its own hours
_DAY = DAY // SECOND


class Stamped(NamedTuple):
    """Bars to come, with their times in seconds since 1970: in UTC if the zone is known, or else as on the clock."""

    schedule: Schedule
    time: Ints


@dataclass(frozen=True, eq=False)
class Timetable:
    """The bars of each weekday as the recent data has them, less a calendar's holidays and early closes."""

    data: TradingDays
    week: tuple[Ints, ...]  # the times of day, by the day's number modulo 7; none on a closed day
    zone: str | None
    calendar: Calendar | None

    @classmethod
    def of(cls, data: TradingDays) -> "Timetable":
        """Read the week from the data. A time of day belongs to a day if most such days have it."""
        data.require_time_of_day()
        schedule, bars = data.days.schedule, data.bars
        dates = np.unique(schedule.day)[-_RECENT_DAYS:]
        recent, present = schedule.day >= dates[0], np.zeros((len(dates), data.slots), bool)
        present[np.searchsorted(dates, schedule.day[recent]), schedule.slot[recent]] = True
        usual, counts, week = present.mean(axis=0) > 0.5, np.bincount(dates % 7, minlength=7), []
        for weekday, count in enumerate(counts):
            own = present[dates % 7 == weekday].sum(axis=0) > max(count, counts.max() - count) / 2
            differs = np.count_nonzero(own != usual) * bars.length > _OWN_HOURS
            week.append(np.flatnonzero((own if differs else usual) & (count > counts.max() / 2)))
        if max(map(len, week)) < 2:
            raise InputError(
                f"{bars.symbol} has no regular session: no time of day has bars on most of its last {len(dates)} days. "
                "Calibrate it with --hours, a longer --gap or a longer --bar."
            )
        return cls(data, tuple(week), data.zone, data.shaping.exchange)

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
        return replace(self, zone=None, calendar=None)

    @property
    def usual_weeks(self) -> Schedule:
        """The bars of a few weeks with no holiday."""
        return self.regular.after(self.last_day, 7 * len(self.longest)).schedule

    def dates(self, count: int) -> Ints:
        """Return the first trading days after the data."""
        days = 7 * count // sum(len(slots) > 0 for slots in self.week) + 7
        while len(found := self._trading(range(self.last_day + 1, self.last_day + 1 + days))) < count:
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

    def ahead(self, day: Ints, slot: Ints, returns: int) -> tuple[Schedule, Ints]:
        """Return enough coming bars with a return for some moments in time order, and each moment's next one."""
        schedule = (
            replace(self, zone=None).after(int(day[-1]), returns, int(day[0])).schedule
        )  # no time comes twice in a day
        schedule, slots = schedule.take(np.flatnonzero(schedule.has_return)), self.data.slots
        return schedule, np.searchsorted(schedule.day * slots + schedule.slot, day * slots + slot, "right")

    def bars(self, span: range, continues: bool = False) -> Stamped:
        """Lay out the bars of a span of days. If it ``continues`` the data, the rest of its last day comes first."""
        length, dates = self.data.bars.length, np.arange(span.start - 2, span.stop)  # the days before show a break
        day, clock = self._clocks(dates, self.week)
        slot, rows = np.concatenate([self.week[weekday] for weekday in dates % 7]), np.arange(len(day))
        if self.calendar:
            rows = rows[self._in_session(self.calendar, clock)]
        kept, time = _in_utc(rows, clock[rows], self.zone) if self.zone else (rows, clock[rows])
        day, slot = day[kept], slot[kept]
        after_break = np.diff(time, prepend=time[:1] - _DAY) > (length + min(5 * MINUTE, length // 2)) / SECOND
        after = self.data.days.schedule.slot[-1] if continues else self.data.slots
        first = np.count_nonzero((day < span.start - 1) | ((day == span.start - 1) & (slot <= after)))
        return Stamped(Schedule(day, slot, after_break).take(slice(first, None)), time[first:])

    def _in_session(self, calendar: Calendar, clock: Ints) -> Flags:
        """A bar that is stamped at its end counts if it touches a session, as an opening auction does."""
        length = self.data.bars.length
        return (
            calendar.is_open(clock * SECOND - length, length + 1)
            if self.data.bars.at_end
            else calendar.is_open(clock * SECOND, length)
        )

    def _no_session(self) -> InputError:
        return InputError(
            f"The data's hours hardly ever meet a session of {self.data.shaping.calendar}. Check --calendar."
        )

    def _trading(self, span: range) -> Ints:
        days = np.arange(span.start, span.stop)
        if not self.calendar:
            return days[np.array([len(slots) > 0 for slots in self.week])[days % 7]]
        day, clock = self._clocks(days, [slots[:: max(len(slots) // 24, 1)] for slots in self.week])  # hourly or closer
        return np.unique(day[self._in_session(self.calendar, clock)])

    def _clocks(self, dates: Ints, week: Sequence[Ints]) -> tuple[Ints, Ints]:
        """Return the day and the time on the clock, in seconds, of the bars of some dates."""
        times = [self.data.clock_times(slots) for slots in week]
        day = dates.repeat(np.array([*map(len, times)])[dates % 7])
        return day, day * _DAY + np.concatenate([times[weekday] for weekday in dates % 7])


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
