"""Durations as people write them: ``30s``, ``1min``, ``4h``, ``1d``."""

import re

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND

_UNITS = {"d": DAY, "h": 60 * MINUTE, "min": MINUTE, "s": SECOND}
_SPELLINGS = {"day": "d", "hour": "h", "hr": "h", "m": "min", "minute": "min", "sec": "s", "second": "s"}


def parse_duration(text: str) -> int:
    """Return a duration in nanoseconds."""
    found = re.fullmatch(r"(\d{1,6}) ?([a-z]+?)s?", text.strip().lower())
    unit = found and _SPELLINGS.get(found[2], found[2])
    if not found or unit not in _UNITS or not 0 < int(found[1]) * _UNITS[unit] <= 366 * DAY:
        raise InputError(f"{text!r} is not a duration from a second to a year. Write it like 30s, 1min, 4h or 1d.")
    return int(found[1]) * _UNITS[unit]


def duration_text(length: int) -> str:
    """Write a duration in its largest whole unit."""
    whole = (f"{length // size}{unit}" for unit, size in _UNITS.items() if length % size == 0)
    return next(whole, f"{length / SECOND:g}s")
