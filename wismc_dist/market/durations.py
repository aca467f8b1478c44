"""Durations as people write them: ``30s``, ``1min``, ``4h``, ``1d``."""

import re
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, MINUTE, SECOND

_UNITS = {"d": DAY, "h": 60 * MINUTE, "min": MINUTE, "s": SECOND}
_SPELLINGS = {"day": "d", "hour": "h", "hr": "h", "m": "min", "minute": "min", "sec": "s", "second": "s"}
_MILLISECONDS = "ms", "msec", "millisecond", "milliseconds"
LONGEST = 366 * DAY


class Duration(NamedTuple):
    """A number of some unit."""

    number: int
    unit: int  # in nanoseconds

    @classmethod
    def read(cls, text: str) -> "Duration | None":
        """Read a duration, if the text is one."""
        if not (found := re.fullmatch(r"(\d{1,6}) ?([a-z]+)", text.strip().lower())):
            return None
        number, word = int(found[1]), found[2]
        if word in _MILLISECONDS:  # and not the plural of "m"
            return cls(number, SECOND // 1000)
        singular = word.removesuffix("s") or word
        unit = _UNITS.get(_SPELLINGS.get(singular, singular))
        return cls(number, unit) if unit else None

    @property
    def length(self) -> int:
        """The duration in nanoseconds."""
        return self.number * self.unit


def parse_duration(text: str) -> int:
    """Return a duration of whole seconds in nanoseconds."""
    duration = Duration.read(text)
    if not duration or not 0 < duration.length <= LONGEST or duration.length % SECOND:
        raise InputError(f"{text!r} is not a duration from a second to a year. Write it like 30s, 1min, 4h or 1d.")
    return duration.length


def duration_text(length: int) -> str:
    """Write a duration in its largest whole unit."""
    whole = (f"{length // size}{unit}" for unit, size in _UNITS.items() if length % size == 0)
    return next(whole, f"{length / SECOND:g}s")
