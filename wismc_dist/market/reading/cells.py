"""What a cell looks like, before anything is known of its column."""

import re
from contextlib import suppress
from datetime import datetime

BLANKS = (
    "",
    "-",
    "--",
    ".",
    "?",
    "na",
    "n/a",
    "#n/a",
    "#na",
    "nan",
    "-nan",
    "nat",
    "null",
    "none",
    "nil",
    "\\n",
    "\u2013",
    "\u2014",
)
DECORATION = "[\\s'\u2019\u00a0\u202f\u2009$€£¥₽₹₩]"  # thousands marks that cannot be decimal ones, and currencies
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?[kKMB]?")
_DATE = (
    r"\d{1,4} ?[-/.年년] ?\d{1,2} ?[-/.月월] ?\d"
    r"|\d{1,2}[-/. ]+[^\W\d]{3,9}[-/., ]+\d\d"
    r"|[^\W\d]{3,9}[-. ]+\d{1,2}[-, ]+\d\d"
)
_WRITTEN = re.compile(rf"([^\W\d]{{2,9}},? )?({_DATE})[^;|\t]{{0,50}}|\d{{8}}[ T_-]+\d[^;|\t]{{0,40}}")
_CLOCK = re.compile(r"\d{1,2}[:h]\d\d[^;|\t]{0,30}")
_COUNTED = re.compile(r"\d{6,19}(\.\d+)?|[2-7]\d{4}([.,]\d+)?")


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says that it is."""
    return cell.strip().lower() in BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some convention."""
    return bool(_NUMBER.fullmatch(re.sub(DECORATION, "", cell)))


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day alone."""
    return bool(_CLOCK.fullmatch(cell.strip()))


def is_date(cell: str) -> bool:
    """Whether a cell starts with a written date."""
    return bool(_WRITTEN.fullmatch(cell.strip())) and not re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d+)?", cell.strip())


def is_time(cell: str, form: str | None = None) -> bool:
    """Whether a cell could be a date or a time, written or counted, or is one in the user's format."""
    if form:
        with suppress(ValueError, re.error):
            return bool(datetime.strptime(cell.strip(), form))
    return is_date(cell) or is_clock(cell) or bool(_COUNTED.fullmatch(cell.strip()))


def is_data(row: list[str], form: str | None = None) -> bool:
    """Whether a row holds a time and, beside it, a number."""
    time = next((at for at, cell in enumerate(row) if is_time(cell, form)), None)
    return time is not None and any(is_number(cell) for at, cell in enumerate(row) if at != time)
