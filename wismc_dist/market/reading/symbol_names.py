"""The symbol that a file's path suggests."""

import re
from pathlib import PurePosixPath
from urllib.parse import unquote

from wismc_dist.market.reading.vocabulary import role_of

SUFFIXES = "csv|tsv|tab|psv|txt|dat|prn|parquet|parq|pq|feather|arrow|ipc"
SUFFIXES += "|json|jsonl|ndjson|xlsx|xlsm|xls|ods|gz|bz2|xz|zst|zstd|zip"
_YEAR, _DAY = r"(?:19|20)\d\d", r"[0-3]?\d"
_FULL = "january|february|march|april|may|june|july|august|september|october|november|december"
_MONTH = rf"(?:{_FULL}|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec)"
_DATE = rf"{_YEAR}(?:[-_.]?(?:0[1-9]|1[0-2])(?:[-_.]?[0-3]\d)?)?"
_WRITTEN = (
    rf"{_DAY}[-_. ]{_MONTH}(?:[-_. ]{_YEAR})?|{_DAY}{_MONTH}{_YEAR}|{_MONTH}[-_. ]{_DAY}[-_. ,]+{_YEAR}"
    rf"|(?:{_FULL})[-_. ](?:{_YEAR}|{_DAY})|{_DAY}[-_.]{_DAY}[-_.]{_YEAR}|(?:0[1-9]|[12]\d|3[01]){{2}}{_YEAR}"
)
_MONTHLY = rf"{_YEAR}[-_.]?(?:0[1-9]|1[0-2])"
_DAILY = rf"{_MONTHLY}[-_.]?[0-3]\d"
# A date that a dot sets off, or nothing at all. Only a whole date may follow them, since SZ.200012 is a symbol.
_TIGHT = rf"[-_ ](?:{_DAILY}|{_MONTHLY})(?=\.[^\W\d])|(?:\.|(?<=[^\W\d_])){_DAILY}(?=$|[-_. ])|^{_DAILY}\.(?=[^\W\d])"
_PERIOD = (
    r"\d{1,2}(?:m|min|mins|minute|h|hour|d|day)|[mh]\d{1,2}|minute|hourly|daily|(?:agg)?trades?|ticks|bars|intraday"
)
_NAMELESS = (
    rf"(?:data|bars|prices)(?:[-_]\d+)?|part[-_.].*|[0-9a-f-]{{32,}}.*|\d{{4,}}_\d|{_YEAR}[-_.]\d\d(?:[-_.]\d\d)?"
    rf"|(?:19|20)\d{{6}}|(?:\d+\. )?(?i:{_WRITTEN})"
)


def stem_of(name: str) -> str:
    """Return a file's name without its endings."""
    return re.sub(rf"(\.({SUFFIXES}))+$", "", name, flags=re.IGNORECASE)


def tight_month(stem: str) -> str | None:
    """Return the month, as in 202403, of a date that is joined to the rest of a name by a dot or by nothing."""
    found = re.search(_TIGHT, stem)
    return re.sub(r"\D", "", found[0])[:6] if found else None


def symbol_in(path: PurePosixPath, keeps_tight_dates: bool = False) -> str:
    """Take a symbol from a Hive partition, from a file's name less its dates and bar length, or from its folder's."""
    stems = [stem_of(part) for part in reversed(re.split(r"[/\\]", str(path))) if part and not part.endswith(":")]
    partitions = [found for stem in stems if (found := re.fullmatch(r"([a-z_]\w+)=(.+)", stem))]
    for key, value in (found.groups() for found in partitions):
        if role_of(key.removesuffix("_id"))[0] == "symbol":
            return unquote(value)
    climbs = (
        re.search(r"\d{4}", stems[0])
        or stems[0].startswith("part")
        or stems[1:2] == [found[0] for found in partitions[:1]]
    )
    if not keeps_tight_dates and not re.fullmatch(_NAMELESS, stems[0]):
        stems[0] = _without_tight_dates(stems[0])
    dated = re.search(rf"(?:^|/){_YEAR}(?:/[01]\d/|-[01]\d-)[0-3]\d(/[^/]+)?$", "/".join(reversed(stems)))
    if dated and not climbs and (not dated[1] or re.fullmatch(_NAMELESS, stems[0])):
        above = _first_name(stems, 1)  # a ticker, and not a folder such as Downloads
        return above if above == above.upper() else stems[0]
    return _first_name(stems if climbs else stems[:1], 0)


def _without_tight_dates(stem: str) -> str:
    """Remove them all, and so both ends of a span of dates."""
    while (shorter := re.sub(_TIGHT, "", stem)) != stem:
        stem = shorter
    return stem


def _first_name(stems: list[str], skip: int) -> str:
    """Return the first name in a path, from the file upwards, that is more than a date or a kind of data."""
    for stem in stems[skip:]:
        name = re.sub(rf"[-_ ](?:{_WRITTEN}|{_DATE}|{_PERIOD})(?=$|[-_ ])", "", stem, flags=re.IGNORECASE)
        name = re.sub(rf"^(?=.{{7}}){_DATE}(?<=.{{6}})[-_ ](?=\D)", "", name)
        name = name.rstrip("-_ ") if name != stem else name
        of_a_folder = rf"\d\d|{_YEAR}|[a-z_]\w+=.+|(?i:{_PERIOD}|quotes?)"
        if (
            name
            and not re.fullmatch(_NAMELESS, stem)
            and not re.fullmatch(_NAMELESS, name)
            and (stem is stems[0] or not re.fullmatch(of_a_folder, name))
        ):
            return name
    return stems[0]
