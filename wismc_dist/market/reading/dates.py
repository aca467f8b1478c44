"""Written dates, and whether the day or the month comes first."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import takewhile

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.notes import Kind, Note
from wismc_dist.model.arrays import Ints

NO_TIME = np.iinfo(np.int64).min
FIRST_YEAR, LAST_YEAR = 1800, 2200
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (
    "jan ene gen янв",
    "feb fév fev фев",
    "mar mär mrz мар",
    "apr avr abr апр",
    "may mai mag мая май",
    "jun juin giu июн",
    "jul juil lug июл",
    "aug aoû ago авг",
    "sep set сен",
    "oct okt ott out окт",
    "nov ноя",
    "dec dez déc dic дек",
)
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class AmbiguousDatesError(InputError):
    """The dates of one file can be read in several orders. Other files may yet settle it."""


def read_days(
    texts: Sequence[str], order: str | None, intraday: bool, hint: int | None
) -> tuple[Ints, str | None, Note | None]:
    """Return each distinct text's day since 1970 (`NO_TIME` if it is no date), the order if it mattered, and a note.

    ``hint`` is a day that the file's name gives.
    """
    parts = [_parts(text) for text in texts]
    readings = {
        one: np.array([_day(three, one) for three in parts], np.int64) for one in ([order] if order else _WORDS)
    }
    most = max(np.count_nonzero(days != NO_TIME) for days in readings.values())
    able = {one: days for one, days in readings.items() if np.count_nonzero(days != NO_TIME) == most}
    first, days = next(iter(able.items()))
    if all(np.array_equal(days, other) for other in able.values()):
        settled = not order and len(able) == 1 and most
        return days, first if settled else None, _note(first, "no other order fits") if settled else None

    if "mdy" in able and np.array_equal(able["mdy"], able.get("dmy", [])):  # the month is a name
        del able["mdy"]
    steps = {one: _usual_step(days) for one, days in able.items()}
    tests = {
        "the file's name agrees": [one for one, days in able.items() if hint is not None and hint in days],
        "that makes the days follow each other": [
            one for one in able if steps[one] <= 4 and (intraday or len(texts) > 31)
        ],
        "dates with dots are written so": [
            one for one in able if one == "dmy" and all("." in text for text in texts if text[:1].isdigit())
        ],
    }
    for reason, orders in tests.items():
        if len(orders) == 1:
            return able[orders[0]], orders[0], _note(orders[0], reason)
    example = next(text for text, *read in zip(texts, *able.values(), strict=True) if len(set(read)) > 1)
    choices = " or ".join(f"--date-order {one}" for one in able)
    raise AmbiguousDatesError(
        f"nothing shows whether {example} is {' or '.join(map(_WORDS.__getitem__, able))}. Give {choices}."
    )


def named_day(origin: str) -> int | None:
    """Return the day in a file's name, or else in the folders just above it: dates, and Hive partitions."""
    *folders, name = re.split(r"[/\\]", origin)
    above = [*takewhile(re.compile(r"[\d_.-]+|\w+=.+").fullmatch, reversed(folders))]
    parts = [re.sub(r"^\w+=", "", folder) for folder in above if re.fullmatch(r"(\w+=)?[\d_.-]+", folder)]
    nested = "-".join(part.zfill(2) for part in reversed([*re.findall(r"^(\d\d)\.", name), *parts][:3]))
    return next((day for text in (name, *parts[:1], nested) if (day := _day_in(text)) is not None), None)


def _day_in(name: str) -> int | None:
    """Return the day that a file's name gives, if it gives exactly one."""
    found = {_day(three, "ymd") for three in re.findall(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", name)}
    return found.pop() if len(found := found - {NO_TIME}) == 1 else None


def _note(order: str, reason: str) -> Note:
    return Note(f"Dates are {_WORDS[order]}, since {reason} (--date-order).", kind=Kind(order))


def _usual_step(days: Ints) -> float:
    steps = np.diff(np.unique(days[days != NO_TIME]))
    return float(np.quantile(steps, 0.25, method="lower")) if len(steps) else np.inf


def _parts(text: str) -> Sequence[str]:
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text) and int(text[4:6]) <= 12:
        return text[:4], text[4:6], text[6:]
    if re.fullmatch(r"\d{5,8}", text):  # a spreadsheet drops a leading zero
        text = text.zfill(len(text) + len(text) % 2)
        return text[:2], text[2:4], text[4:]
    parts = re.findall(r"\d+|[^\W\d年月日년월일]+", text.lower())
    return parts[1:] if len(parts) == 4 and parts[0].isalpha() else parts  # a weekday


def _day(parts: Sequence[str], order: str) -> int:
    """Read three parts in an order, unless a year of four digits or a month's name shows another."""
    if len(parts) != 3:
        return NO_TIME
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if month.isalpha():
        month = next((str(at) for at, names in enumerate(_MONTHS, 1) if month.startswith(tuple(names.split()))), "")
    try:
        full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 70 else 1900)
        return date(full, int(month), int(day)).toordinal() - _EPOCH if FIRST_YEAR <= full <= LAST_YEAR else NO_TIME
    except (ValueError, OverflowError):
        return NO_TIME
