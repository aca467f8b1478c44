"""What may be in doubt about the trading days to come."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.market.sessions.session_bars import SessionBars
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints


class ComingDay(NamedTuple):
    """A day's times of day, and those of the dates on either side of it."""

    date: int
    slots: Ints
    before: Ints
    after: Ints


def beyond_calendar(sessions: SessionBars, dates: Ints) -> Iterator[str]:
    """Warn of days outside the calendar's years."""
    if len(unknown := dates[~sessions.knows(dates)]):
        first, last = sessions.calendar.years
        early = unknown[-1].astype("M8[D]").item().year < last
        bound = f"begins with {first}, so earlier" if early else f"ends with {last}, so later"
        yield (
            f"The calendar {sessions.calendar.name} {bound} days follow the data's weekdays, and have no holidays or "
            "early closes. A newer exchange_calendars may know them."
        )


def new_hours(fitted: TradingDays, days: Sequence[ComingDay]) -> Iterator[str]:
    """Warn of the first day with times that the profiles know nothing of."""
    for day in days:
        if len(new := day.slots[~fitted.has_bars[day.slots]]):
            yield (
                f"A coming day has {len(new):,} bars at times of day that the fitted data never had, from "
                f"{_stamp(fitted, day.date, new)}. It borrows the profile of the data's usual day, from its open to "
                "its close. Calibrate again once the data has such days."
            )
            return


def stubs(data: TradingDays, days: Sequence[ComingDay], full: int) -> Iterator[str]:
    """Warn of the first day that is only a few hours of its neighbour's session. A ``full`` day has so many bars."""
    last = data.slots - 1
    for day in (day for day in days if 0 < len(day.slots) < full / 2):
        if (day.slots[0] == 0 and last in day.before) or (day.slots[-1] == last and 0 in day.after):
            yield (
                f"The {len(day.slots):,} bars from {_stamp(data, day.date, day.slots)} count as a trading day of "
                "their own, though they are part of a longer session. Calibrate afresh, with a --timezone on whose "
                "clock the sessions keep their hours, such as America/New_York for currencies."
            )
            return


def _stamp(data: TradingDays, date: int, slots: Ints) -> str:
    """Write the time of the first of some bars."""
    clock = np.datetime64(date, "D") + np.timedelta64(int(data.clock_times(slots)[0]), "s")
    return f"{clock.item():%A %Y-%m-%d %H:%M}"
