"""The time zone that a sheet states, in the name of its time column or in a column of its own."""

import re
from collections.abc import Sequence

from wismc_dist.market.notes import Note
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.vocabulary import plain_name

_IN_HEADERS = {  # a header names a zone for the whole year, whichever season's letters it uses
    r"(?i:gmt|utc)(?!\s*[-+]\s*0*[1-9])|\[G\]": "UTC",
    "E[SD]?T": "America/New_York",
    "C[SD]?T(?<!CST)": "America/Chicago",
    "P[SD]?T": "America/Los_Angeles",
    "CES?T": "Europe/Berlin",
    "EES?T": "Europe/Athens",
    "MSK": "Europe/Moscow",
    "HKT": "Asia/Hong_Kong",
    "JST": "Asia/Tokyo",
}
_LIKE_A_ZONE = r"(?<=\w[ _])[(\[]?([A-Z]{1,3}T)\b|(?<=\w)[(\[]([A-Z]{1,3}T)\b"


def stated_zone(sheet: Sheet, header: str, unused: Sequence[int], market: str, notes: list[Note]) -> str | None:
    """Return the zone of times that carry none. One that is stated but not understood adds a warning."""
    columns = [at for at in unused if plain_name(sheet.label(at)) in ("tz", "timezone")]
    cells = sorted({cell for at in columns[:1] for cell in sheet.sample(at)})
    endings = [end.upper() for end in re.findall(r"_([a-z]{2,4})\b", header)]
    own = {*map(_zone_in, cells)}
    if zone := _zone_in(" ".join([header, *endings])) or (own.pop() if len(own) == 1 else None):
        return zone
    if stated := cells or ["".join(found) for found in re.findall(_LIKE_A_ZONE, header)]:
        doubt = f"The file gives its time zone as {' or '.join(stated[:3])}, which names no single zone."
        notes.append(Note(f"{doubt} If that is not {market}, name it with --source-timezone.", warning=True))
    return None


def _zone_in(text: str) -> str | None:
    """Return the zone in a text such as "Gmt time", "Time (ET)" or "time UTC+8"."""
    if named := re.search(r"(Africa|America|Asia|Australia|Europe|Pacific|US)/\w+", text):
        return named[0]
    if fixed := re.search(r"(?i:gmt|utc)\s*([-+])\s*0?([1-9]\d?)(?::?00)?(?![\d:])", text):
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"
    words = {rf"(?<![A-Z])({word})(?![A-Za-z])" if zone != "UTC" else word: zone for word, zone in _IN_HEADERS.items()}
    return next((zone for word, zone in words.items() if re.search(word, text)), None)
