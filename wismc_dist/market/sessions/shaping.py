"""Putting bars on the clock, the hours and the length that the user asked for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND, Bars
from wismc_dist.market.durations import duration_text, parse_duration
from wismc_dist.market.notes import Kind
from wismc_dist.market.sessions.breaks import default_gap
from wismc_dist.market.sessions.calendars import Calendar, known_calendar, zone_of
from wismc_dist.market.sessions.detection import ends_are_stamped, with_own_breaks
from wismc_dist.market.sessions.hours import Hours, active_hours
from wismc_dist.model.arrays import Flags, Ints

_CLOSING_SHARE = 0.05


class NoBarsError(InputError):
    """No bar lies in the hours that are kept."""


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone. Use a name like America/New_York or UTC.") from None


def _hours_text(value: Any) -> str:
    return str(Hours.parse(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)))


Zone = Annotated[str, AfterValidator(_known_zone)]
Duration = Annotated[str, AfterValidator(lambda text: duration_text(parse_duration(text)))]


class Shaping(BaseModel):
    """The options that define trading time."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    timezone: Zone | None = None
    hours: Annotated[str, BeforeValidator(_hours_text)] | None = None
    bar: Duration | None = None
    gap: Duration | None = None
    calendar: Annotated[str, AfterValidator(known_calendar)] | None = None
    stamps: Literal["start", "end"] | None = None

    @property
    def zone(self) -> str | None:
        """The market's clock, if an option names it."""
        return self.timezone or (self.calendar and zone_of(self.calendar))

    @property
    def breaks(self) -> tuple[int | None, Hours | None]:
        """The longest gap that is no break, and the hours, where they are given."""
        return parse_duration(self.gap) if self.gap else None, Hours.parse(self.hours) if self.hours else None

    @property
    def exchange(self) -> Calendar | None:
        """The exchange's calendar, if one is named."""
        return Calendar(self.calendar, str(self.zone), self.breaks[1]) if self.calendar else None


def shape(bars: Bars, shaping: Shaping, guess: bool = True) -> Bars:
    """Apply the time zone, the hours and the calendar, and then the bar length.

    Unless ``guess`` is off, the bars as a whole show which of their ends is stamped, and which short gaps are breaks.
    """
    if shaping.zone and bars.offset is not None:
        bars = replace(bars, offset=zone_offsets(bars.time, shaping.zone))
    if shaping.stamps:
        bars = replace(bars, at_end=shaping.stamps == "end" and bars.length < DAY)
    elif (
        guess
        and (shaping.hours or shaping.bar or shaping.calendar)
        and not bars.at_end
        and ends_are_stamped(bars, shaping.breaks[1])
    ):
        bars = replace(bars, at_end=True).noting(
            "Took each time for the end of its bar, as the sessions show (--stamps).", kind=Kind.GUESS
        )
    if (hours := shaping.breaks[1]) and bars.length < DAY:
        inside = _held(bars, lambda clock: hours.sessions(clock) >= 0)
        if not inside.any():
            raise NoBarsError(
                f"No bar lies in the hours {shaping.hours}: the data covers {active_hours(bars, 0.01)}. "
                "Change --hours, or name the market's clock with --timezone."
            )
        if not inside.all():
            bars = bars.take(inside).noting(f"Dropped {(~inside).sum():,} bars outside {shaping.hours}.")
        if (meant := str(hours.in_the_afternoon())) != shaping.hours:
            crossing = f"The hours {shaping.hours} cross midnight, because they are read on a 24-hour clock."
            bars = bars.noting(f"{crossing} If you mean the afternoon, give --hours {meant}.", warning=True)
    if shaping.exchange and bars.length < DAY:
        bars = _in_sessions(bars, shaping.exchange)
    if shaping.bar and (length := parse_duration(shaping.bar)) != bars.length:
        own = duration_text(bars.length)
        if length % bars.length:
            raise InputError(f"Bars of {own} cannot make bars of {shaping.bar}. Give --bar a multiple of {own}.")
        bars = resample(bars, length).noting(f"Resampled bars of {own} to {shaping.bar}.")
    return with_own_breaks(bars) if guess else bars


def _held(bars: Bars, is_open: Callable[[Ints], Flags]) -> Flags:
    """Mark the bars that begin in a session, and an opening auction that ends just as the session begins."""
    inside = is_open(bars.starts)
    if bars.at_end:
        first = np.flatnonzero(np.diff(bars.time, prepend=bars.time[0] - DAY) > default_gap(bars.length))
        inside[first] |= is_open(bars.clock[first])
    return inside


def _in_sessions(bars: Bars, calendar: Calendar) -> Bars:
    inside = _held(bars, lambda clock: calendar.is_open(clock, bars.length))
    check = "Check --calendar, and give --source-timezone if the times are on another clock."
    if not inside.any():
        raise NoBarsError(
            f"No bar lies in a session of {calendar.name}: the data covers {active_hours(bars, 0.01)}. {check}"
        )
    kept = (
        bars
        if inside.all()
        else bars.take(inside).noting(f"Dropped {(~inside).sum():,} bars outside the sessions of {calendar.name}.")
    )
    closing = ~inside & np.append(False, inside[:-1] & (np.diff(bars.time) == bars.length))
    if bars.volume is not None and (share := bars.volume[closing].sum() / (bars.volume.sum() or 1)) > _CLOSING_SHARE:
        lost = (
            f"The bars stamped at the very close of {calendar.name} hold {share:.0%} of the volume, and were dropped."
        )
        kept = kept.noting(
            f"{lost} To keep them, give --hours that include their stamp, or --stamps end.", warning=True
        )
    if inside.mean() < 0.5:
        kept = kept.noting(f"Most bars lie outside the sessions of {calendar.name}. {check}", warning=True)
    elif len(days := _busy_holidays(bars, inside)):
        busy = f"{len(days):,} of the holidays of {calendar.name}, first on {days[0].astype('M8[D]')}"
        kept = kept.noting(f"The data has a day of bars on {busy}. They were dropped. {check}", warning=True)
    first, last = calendar.years
    if not first <= int(bars.stamp(0)[:4]) <= int(bars.stamp(-1)[:4]) <= last:
        known = f"The calendar {calendar.name} covers only {first} to {last}, so the bars of other years were all kept."
        kept = kept.noting(f"{known} Give --hours, or upgrade exchange_calendars.", warning=True)
    return kept


def _busy_holidays(bars: Bars, inside: Flags) -> Ints:
    """Return the dates that have no bar in a session, but half a usual day's bars at the sessions' times of day."""
    if inside.all():
        return np.zeros(0, np.int64)
    day, minute = np.divmod(bars.starts // MINUTE, DAY // MINUTE)
    open_days, counts = np.unique(day[inside], return_counts=True)
    days, dropped = np.unique(day[~np.isin(day, open_days) & np.isin(minute, minute[inside])], return_counts=True)
    return days[dropped >= np.median(counts) / 2]


def resample(bars: Bars, length: int) -> Bars:
    """Gather trades or fine bars into bars, stamped at the same end: the last price, and the summed volume.

    A bar has the first open, the highest high and the lowest low of its parts, if all of those have a range.
    """
    clock, at_end = bars.clock - bars.at_end, bars.at_end and length < DAY
    starts = bars.time - bars.at_end - clock % length + length * at_end
    same = np.diff(clock // length) == 0 if length >= DAY else np.diff(starts) == 0  # a day may have 23 hours
    first = np.flatnonzero(np.concatenate([[True], ~same]))
    last = np.append(first[1:], len(bars)) - 1
    volume = None if bars.volume is None else np.add.reduceat(bars.volume, first)
    breaks = tuple(starts[np.isin(bars.time, bars.breaks)].tolist()) if bars.breaks else ()
    own = {"time": starts[first], "price": bars.price[last], "volume": volume, "breaks": breaks}
    if bars.open is not None and bars.high is not None and bars.low is not None:
        high, low = np.maximum.reduceat(bars.high, first), np.minimum.reduceat(bars.low, first)
        own |= {"open": np.where(np.isnan(high), np.nan, bars.open[first]), "high": high, "low": low}
    return replace(bars.take(first), **own, length=length, at_end=at_end)


def zone_offsets(time: Ints, zone: str) -> Ints:
    """Return the seconds that a zone's clock is ahead of UTC at each time."""
    import pandas as pd

    local = pd.DatetimeIndex(time.view("M8[ns]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return np.asarray((local.to_numpy().view(np.int64) - time) // SECOND, np.int32)
