"""How far a forecast looks ahead."""

import re
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum, auto
from numbers import Integral
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, SECOND
from wismc_dist.market.durations import LONGEST, Duration, duration_text
from wismc_dist.model.compiled.season_tables import Schedule

_CLOSES = re.compile(r"([1-9]\d{0,2})? ?closes?", re.IGNORECASE)


class Pace(NamedTuple):
    """How a market's bars fill its time."""

    bar: int  # in nanoseconds
    bars_a_day: int  # the returns of a usual trading day

    @classmethod
    def of(cls, bar: int, schedule: Schedule) -> "Pace":
        """Take the median day of a schedule for the usual one."""
        returns = np.unique(schedule.day[schedule.has_return], return_counts=True)[1]
        return cls(bar, int(np.quantile(returns, 0.5, method="higher")))


class Unit(Enum):
    """What a horizon counts."""

    BARS = auto()
    TRADING_TIME = auto()  # in nanoseconds
    TRADING_DAYS = auto()
    CLOCK_DAYS = auto()  # a timedelta of whole days, which may mean either of the last two
    CLOSES = auto()


@dataclass(frozen=True)
class Horizon:
    """A stretch of trading.

    One that counts closes holds every move on the way. Any other leaves out the bar after each break, and so the night.
    """

    unit: Unit
    count: int
    written: int | str  # as a job file has it

    @classmethod
    def parse(cls, value: object) -> "Horizon":
        """Read a number of bars, a duration such as "30min" or "1d", a timedelta, "close" or "10closes"."""
        if isinstance(value, Horizon):
            return value
        if isinstance(value, timedelta):
            return cls._of_timedelta(value)
        text = str(value).strip()
        if "," in text:
            raise InputError(f"Give one horizon here, and not {text}.")
        if isinstance(value, Integral | str) and text.isdecimal() and int(text):
            return cls(Unit.BARS, int(text), int(text))
        if closes := _CLOSES.fullmatch(text):
            count = int(closes[1] or 1)
            return cls(Unit.CLOSES, count, f"{count}closes" if count > 1 else "close")
        duration = Duration.read(text)
        if not duration or not 0 < duration.length <= LONGEST:
            raise InputError(f"{value!r} is neither a number of bars nor a duration. Write 30, 30min, 1d or close.")
        if duration.unit == DAY:
            return cls(Unit.TRADING_DAYS, duration.number, text)
        return cls(Unit.TRADING_TIME, duration.length, text)

    @classmethod
    def _of_timedelta(cls, value: timedelta) -> "Horizon":
        seconds, rest = divmod(value, timedelta(seconds=1))
        if rest or not 0 < seconds * SECOND <= LONGEST:
            raise InputError(f"{value!r} is not a whole number of seconds up to a year. Write 30, 30min or 1d.")
        if seconds * SECOND % DAY:
            return cls(Unit.TRADING_TIME, seconds * SECOND, f"{seconds}s")
        return cls(Unit.CLOCK_DAYS, value.days, f"{24 * value.days}h")

    @property
    def closes(self) -> int:
        """The number of closes to which it runs, or 0 if it counts something else."""
        return self.count if self.unit is Unit.CLOSES else 0

    def bars(self, pace: Pace | None) -> int:
        """Count the returns that the horizon covers: for closes, those of so many usual days."""
        if self.unit is Unit.BARS:
            return self.count
        if pace is None:
            raise InputError("A model of bare returns has no bar length. Give --horizon a number of bars.")
        if self.unit is Unit.TRADING_TIME:
            return self._whole_bars(self.count, pace)
        if pace.bar >= DAY:
            return self._whole_bars(self.count * DAY, pace)
        if self.unit is Unit.CLOCK_DAYS and pace.bars_a_day * pace.bar != DAY:
            raise InputError(
                f"A timedelta of whole days is ambiguous, since a trading day has only {pace.bars_a_day:,} returns. "
                f'Write "{self.count}d" for trading days, or "{self.written}" for that much trading time.'
            )
        return self.count * pace.bars_a_day

    def most_bars(self, bar: int) -> int:
        """Bound the bars from above, knowing only their length: a trading day is at most a whole one."""
        if self.unit is Unit.BARS:
            return self.count
        length = self.count if self.unit is Unit.TRADING_TIME else self.count * DAY
        return -(-length // bar)

    def _whole_bars(self, length: int, pace: Pace) -> int:
        if length % pace.bar:
            raise InputError(
                f"{self.written} is no whole number of bars of {duration_text(pace.bar)}. Change --horizon."
            )
        return length // pace.bar
