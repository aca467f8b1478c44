"""Moments that may carry no zone, as the times of many files do."""

from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import SECOND, Bars

_EPOCH = datetime(1970, 1, 1)


def parse_moment(value: object) -> datetime:
    """Read a time in ISO 8601. A date alone stands for the end of that day."""
    if isinstance(value, datetime):
        return value
    text = str(value).strip()
    try:
        return datetime.combine(date.fromisoformat(text) + timedelta(days=1), time())
    except (ValueError, OverflowError):
        pass
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{value!r} is no date or time. Write it like 2024-03-05, or 2024-03-06T02:30.") from None


def now() -> datetime:
    """Return the present on this machine's clock, with its zone."""
    return datetime.now().astimezone()


def elapsed(since: datetime, until: datetime) -> timedelta:
    """Return the time between two moments. If either has no zone, both are taken as they are written."""
    if since.tzinfo is None or until.tzinfo is None:
        return until.replace(tzinfo=None) - since.replace(tzinfo=None)
    return until - since


def moment_at(clock: int, bars: Bars, zone: str | None) -> datetime:
    """Return a time on the clock of some bars, with its offset from UTC if that is known."""
    moment = _EPOCH + timedelta(microseconds=clock // 1000)
    return datetime.fromisoformat(moment.replace(tzinfo=_zone_of(bars, zone)).isoformat())


def ended_by(bars: Bars, moment: datetime, zone: str | None) -> Bars:
    """Keep the bars that had ended by a moment."""
    if moment.tzinfo and (market := _zone_of(bars, zone)):
        moment = moment.astimezone(market)
    clock = (moment.replace(tzinfo=None) - _EPOCH) // timedelta(seconds=1) * SECOND
    return bars.take(slice(int(np.count_nonzero(bars.starts + bars.length <= clock))))


def _zone_of(bars: Bars, zone: str | None) -> tzinfo | None:
    if zone:
        return ZoneInfo(zone)
    return None if bars.offset is None else timezone(timedelta(seconds=int(bars.offset[-1])))
