"""A symbol's bars as whole trading days, each bar with its time of day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.notes import Note
from wismc_dist.market.sessions.breaks import Pauses, recurring_pauses, steps_of
from wismc_dist.market.sessions.hours import day_start
from wismc_dist.market.sessions.shaping import Shaping
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.fitting import FEWEST_DAYS

_FEWEST_BARS = 4  # in a day
_SHIFTED_SHARE = 0.1


class SeasonsError(InputError):
    """Some days cannot show their seasons. A command whose flags differ gives its own remedy after the ``cause``."""

    def __init__(self, message: str, cause: str = "", lacks: Literal["days", "bars"] = "days") -> None:
        super().__init__(message)
        self.cause = cause
        self.lacks = lacks


@dataclass(frozen=True, eq=False)
class TradingDays:
    """Bars that `shape` returned, with the options that shaped them.

    Bars that continue others are ``like`` those: they keep their start of day and their pauses, so that no bar is
    read in the light of a later one.
    """

    bars: Bars
    shaping: Shaping
    like: "TradingDays | None" = None
    stored_start: int | None = None

    @classmethod
    def restored(cls, bars: Bars, shaping: Shaping, start: int | None) -> "TradingDays":
        """Cut a stored model's days as they were fitted. One that has no ``start`` on record never went by the week."""
        return cls(bars, shaping, stored_start=day_start(bars, by_week=False) if start is None else start)

    def require_time_of_day(self) -> None:
        """Refuse bars that have no time of day."""
        if self.bars.length >= DAY or self.bars.length % SECOND:
            remedy = "Give intraday bars, such as minutes" if self.bars.length >= DAY else "Give --bar 1s or longer"
            raise InputError(
                f"Trading days need a time of day in whole seconds, which bars of {duration_text(self.bars.length)} "
                f"do not have. {remedy}, or do without --seasonal, and simulate a number of --bars."
            )

    @cached_property
    def start(self) -> int:
        """The time on the market's clock at which a trading day begins."""
        if self.like:
            return self.like.start
        return day_start(self.bars) if self.stored_start is None else self.stored_start

    @cached_property
    def pauses(self) -> Pauses:
        """The short pauses that are breaks."""
        return self.like.pauses if self.like else recurring_pauses(self.bars, *self.shaping.breaks)

    @property
    def zone(self) -> str | None:
        """The zone in which to give times, if it is known."""
        return self.shaping.zone or ("UTC" if self.bars.offset is not None and not self.bars.offset.any() else None)

    @property
    def rows(self) -> Ints:
        """Each real bar's place in `days`."""
        return self._places[1]

    @property
    def closes(self) -> Ints:
        """The number of each day's last real bar."""
        day = self.days.schedule.day[self.rows]
        return np.flatnonzero(np.diff(day, append=day[-1] + 1))

    @property
    def slots(self) -> int:
        """The number of times of day."""
        self.require_time_of_day()
        return -(-DAY // self.bars.length)

    @cached_property
    def days(self) -> Days:
        """Every bar, with the missing ones filled as they are in the series."""
        volume, log_return = np.zeros((2, len(self._clock)))
        after_break, (broken, at) = np.zeros(len(self._clock), bool), self._places
        after_break[at], log_return[at[1:]] = (
            np.append(True, broken),
            np.log(self.bars.price[1:] / self.bars.price[:-1]),
        )
        volume[at] = 0.0 if self.bars.volume is None else self.bars.volume
        day, slot = self.place(self._clock)
        return Days(Schedule(np.maximum.accumulate(day), slot, after_break), log_return, volume, self._true_range)

    @cached_property
    def has_bars(self) -> Flags:
        """Mark the times of day at which some day has a bar."""
        return np.bincount(self.days.schedule.slot, minlength=self.slots) > 0

    @cached_property
    def stamps(self) -> Ints:
        """Each time of day's usual stamp, in seconds since the trading day began.

        A time with no bars is in step with the last one before it that has some, or else with the first.
        """
        since = (self._clock + SECOND // 2 - self.start) // SECOND - self.days.schedule.day * (DAY // SECOND)
        order = np.lexsort((since, self.days.schedule.slot))
        used, first, counts = np.unique(self.days.schedule.slot[order], return_index=True, return_counts=True)
        usual, slots = since[order[first + counts // 2]], np.arange(self.slots)
        beside = np.maximum(np.searchsorted(used, slots, "right") - 1, 0)
        return usual[beside] + (slots - used[beside]) * (self.bars.length // SECOND)

    def place(self, clock: Ints) -> tuple[Ints, Ints]:
        """Return the trading day and the time of day of some times. A stamp may be a little early."""
        day, since = np.divmod(clock - self.start + min(self.bars.length // 10, 30 * SECOND), DAY)
        return day, since // self.bars.length

    def clock_times(self, slots: Ints) -> Ints:
        """Return the seconds after midnight of some times of day; past a day's worth if the session crosses it."""
        return self.stamps[slots] + self.start // SECOND

    def with_returns_at(self, times: Sequence[int]) -> Days:
        """Return `days` with a return at the bars of some times, although those are marked as breaks."""
        after_break = self.days.schedule.after_break.copy()
        after_break[self.rows[np.isin(self.bars.time, times)]] = False
        return self.days._replace(schedule=self.days.schedule._replace(after_break=after_break))

    def before(self, returns: int) -> Days:
        """Return the bars that make the first ``returns`` values of the series."""
        return self.days.take(slice(int(np.flatnonzero(self.days.schedule.has_return)[returns - 1]) + 1))

    @property
    def _true_range(self) -> Floats | None:
        bars = self.bars
        if bars.high is None or bars.low is None:
            return None
        before, true_range = np.append(bars.price[0], bars.price[:-1]), np.zeros(len(self._clock))
        true_range[self.rows] = np.log(np.maximum(bars.high, before) / np.minimum(bars.low, before))
        true_range[self.rows[(bars.high == bars.low) & (bars.price != before)]] = np.nan  # a feed may copy the price
        return true_range

    @cached_property
    def _places(self) -> tuple[Flags, Ints]:
        """Which gaps between the bars are breaks, and each bar's place among the filled ones."""
        broken, steps = steps_of(self.bars, *self.shaping.breaks, self.pauses)
        return broken, np.append(0, np.maximum(steps, 1).cumsum())

    @cached_property
    def _clock(self) -> Ints:
        at = self.rows
        ahead = np.arange(len(at)).repeat(np.diff(at, prepend=-1))  # the next bar that is not missing
        return self.bars.clock[ahead] - (at[ahead] - np.arange(len(ahead))) * self.bars.length


def check_for_seasons(days: Days, length: int, held_out: bool) -> Iterator[Note]:
    """Refuse days that cannot show their seasons, and warn of a session that moves with the clocks."""
    bars = np.unique(days.schedule.day[days.schedule.has_return], return_counts=True)[1]
    if np.median(bars) < _FEWEST_BARS:
        cause = (
            f"A day has only {np.median(bars):.0f} returns of {duration_text(length)}, and a time-of-day profile needs "
            f"{_FEWEST_BARS}."
        )
        raise SeasonsError(f"{cause} Give shorter bars, or leave out --seasonal.", cause, lacks="bars")
    if len(bars) < FEWEST_DAYS:
        cause = (
            f"Too few days: the seasonal model needs {FEWEST_DAYS} trading days to fit on, and there are {len(bars)}."
        )
        remedy = "Give more days, hold fewer out," if held_out else "Give more days,"
        raise SeasonsError(f"{cause} {remedy} or leave out --seasonal.", cause, lacks="days")
    firsts = np.flatnonzero(np.diff(days.schedule.day, prepend=days.schedule.day[0] - 1))
    opens, closes = days.schedule.slot[firsts], days.schedule.slot[np.append(firsts[1:], 0) - 1]
    early, late = ((slots - np.bincount(slots).argmax()) * length / MINUTE for slots in (opens, closes))
    if (shifted := np.mean((np.abs(np.abs(early) - 60) < 10) & (np.abs(late - early) < 10))) > _SHIFTED_SHARE:
        yield Note(
            f"On {shifted:.0%} of the days the session is an hour earlier or later, as when the times are not on the "
            "market's clock. That blurs the time-of-day profiles. Name the market's clock with --calendar or "
            "--timezone. If the times carry no zone, give --source-timezone the clock that they were written on, which "
            "may be UTC or the vendor's own, such as Europe/Warsaw. If you gave one already, try another.",
            warning=True,
        )
