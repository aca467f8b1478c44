"""Files that can always be written again from a store."""

import csv
import hashlib
import io
from collections.abc import Callable, Iterable

from wismc_dist.storage.location import Location


def export(place: Location, text: str) -> None:
    """Write a file, unless it already holds just this text."""
    if place.read() != text.encode():
        place.write(text)


def export_parts(place: Location, parts: Callable[[], Iterable[str]]) -> None:
    """Do the same for a text that is too long to hold, and comes in parts."""
    if (old := place.read()) is not None:
        hashed = hashlib.sha256()
        for part in parts():
            hashed.update(part.encode())
        if hashed.digest() == hashlib.sha256(old).digest():
            return
    with place.writing() as file:
        for part in parts():
            file.write(part.encode())


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    """Write rows as CSV."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
