"""Written times of day, with their offsets from UTC."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.market.bars import DAY, SECOND
from wismc_dist.market.reading.dates import NO_TIME
from wismc_dist.model.arrays import Ints

NO_OFFSET = np.iinfo(np.int32).min
_CLOCK = re.compile(
    r"(?:(?P<hour>\d\d?)[:h.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?)(?:[.,:](?P<part>\d+))?)?|(?P<packed>\d{1,9}))?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?:(?:GMT|UTC)?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|(?P<zone>[A-Z][\w/]*))?",
    re.IGNORECASE,
)
# Abbreviations with one meaning, in hours ahead of UTC.
_ZONES = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "PST": -8,
    "PDT": -7,
    "CET": 1,
    "CEST": 2,
    "MSK": 3,
    "HKT": 8,
    "JST": 9,
}


class Clocks(NamedTuple):
    """For each text: the time since midnight or `NO_TIME`, and the offset in seconds or `NO_OFFSET`."""

    time: Ints
    offset: Ints
    zones: set[str]  # names such as US/Eastern


def read_clocks(texts: Sequence[str]) -> Clocks:
    """Read times such as ``9:30``, ``09:30:00.250-04:00``, ``9:30 PM`` or ``093000``. Empty text is midnight."""
    time, offset = np.full(len(texts), NO_TIME), np.full(len(texts), NO_OFFSET, np.int32)
    found = [_CLOCK.fullmatch(text) for text in texts]
    digits = max((len(one["packed"] or "") for one in found if one), default=0)
    width, zones = 4 if digits <= 4 else 6 if digits <= 6 else 9, set()
    for at, one in enumerate(found):
        if one is None:
            continue
        hour, minute, second, part = one.group("hour", "minute", "second", "part")
        if packed := one["packed"] and one["packed"].zfill(width):
            hour, minute, second, part = packed[:2], packed[2:4], packed[4:6], packed[6:]
        hours, minutes, seconds = int(hour or 0), int(minute or 0), int(second or 0)
        if one["half"] and hours <= 12:
            hours = hours % 12 + 12 * (one["half"] in "pP")
        since = ((hours * 60 + minutes) * 60 + seconds) * SECOND + int((part or "0")[:9].ljust(9, "0"))
        zone = one["zone"] or ""
        if minutes > 59 or seconds > 60 or since > DAY or int(one["hours"] or 0) > 14:
            continue
        if one["sign"]:
            offset[at] = int(f"{one['sign']}1") * (int(one["hours"]) * 3600 + int(one["minutes"] or 0) * 60)
        elif zone.upper() in _ZONES:
            offset[at] = 3600 * _ZONES[zone.upper()]
        elif "/" in zone:
            zones.add(zone)
        elif zone:
            continue
        time[at] = since
    return Clocks(time, offset, zones)
