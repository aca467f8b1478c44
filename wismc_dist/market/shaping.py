"""Putting bars on the clock, the hours and the length that the user asked for."""

from dataclasses import replace
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, SECOND, Bars
from wismc_dist.market.data_warnings import screen
from wismc_dist.market.durations import duration_text, parse_duration
from wismc_dist.market.hours import Hours, active_hours
from wismc_dist.market.series import Series, series_of
from wismc_dist.model.arrays import Ints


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


def shape(bars: Bars, shaping: Shaping) -> Bars:
    """Apply the time zone, then the hours, then the bar length."""
    if shaping.timezone and bars.offset is not None:
        bars = replace(bars, offset=zone_offsets(bars.time, shaping.timezone))
    if shaping.hours and bars.length < DAY:
        inside = Hours.parse(shaping.hours).sessions(bars.clock) >= 0
        if not inside.any():
            raise InputError(
                f"No bar lies in the hours {shaping.hours}: the data covers {active_hours(bars, 0.01)}. "
                "Change --hours, or name the market's clock with --timezone."
            )
        if not inside.all():
            bars = bars.take(inside).noting(f"Dropped {(~inside).sum():,} bars outside {shaping.hours}.")
    if shaping.bar and (length := parse_duration(shaping.bar)) != bars.length:
        own = duration_text(bars.length)
        if length % bars.length:
            raise InputError(f"Bars of {own} cannot make bars of {shaping.bar}. Give --bar a multiple of {own}.")
        bars = resample(bars, length).noting(f"Resampled bars of {own} to {shaping.bar}.")
    return bars


def shaped_series(bars: Bars, shaping: Shaping) -> Series:
    """Compute the series of bars that `shape` returned, with warnings about them."""
    hours = Hours.parse(shaping.hours) if shaping.hours else None
    series = series_of(bars, parse_duration(shaping.gap) if shaping.gap else None, hours)
    return replace(series, notes=(*series.notes, *screen(bars, series, shaping.hours is not None)))


def resample(bars: Bars, length: int) -> Bars:
    """Gather trades or fine bars into bars stamped at their start: the last price, and the summed volume."""
    clock = bars.clock
    starts = bars.time - clock % length
    same = np.diff(clock // length) == 0 if length >= DAY else np.diff(starts) == 0  # a day may have 23 hours
    first = np.flatnonzero(np.concatenate([[True], ~same]))
    last = np.append(first[1:], len(bars)) - 1
    volume = None if bars.volume is None else np.add.reduceat(bars.volume, first)
    return replace(bars.take(first), time=starts[first], price=bars.price[last], volume=volume, length=length)


def zone_offsets(time: Ints, zone: str) -> Ints:
    """Return the seconds that a zone's clock is ahead of UTC at each time."""
    import pandas as pd

    local = pd.DatetimeIndex(time.view("M8[ns]"), tz="UTC").tz_convert(zone).tz_localize(None)
    return np.asarray((local.to_numpy().view(np.int64) - time) // SECOND, np.int32)
