"""The entries of a short list, such as one of splits: a header, and some rows of text."""

import codecs
import csv
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.storage.location import Location

SEPARATORS = ",;\t| "
_TITLE_LINES = 10  # that may stand above the header


class Entry(NamedTuple):
    """One row."""

    place: str  # such as "splits.csv, line 3"
    cells: dict[str, str]  # by role


class Columns(NamedTuple):
    """The names that each column may have, by role, the best first. They are plain: in lower case, without spaces."""

    names: Mapping[str, Sequence[str]]
    example: str  # of a whole table, for messages

    def found_in(self, header: Sequence[str]) -> dict[str, int] | None:
        """Return each role's place in a header, if they all have one."""
        plain = [plain_name(name) for name in header]
        found = {role: [plain.index(name) for name in names if name in plain] for role, names in self.names.items()}
        return {role: places[0] for role, places in found.items()} if all(found.values()) else None


def entries_of(source: object, columns: Columns) -> list[Entry]:
    """Read a text file or a DataFrame. Blank rows and comments are skipped."""
    if isinstance(source, str | os.PathLike):
        origin, readings = os.fspath(source), _readings(Location.of(source))
    elif hasattr(source, "itertuples") and hasattr(source, "columns"):
        rows = [source.columns, *source.itertuples(index=False)]
        origin, readings = "The DataFrame", iter([[[str(cell) for cell in row] for row in rows]])
    else:
        raise InputError(f"Cannot read a {type(source).__name__}. Give the path of a CSV file, or a pandas DataFrame.")
    for rows in readings:
        for number, header in enumerate(rows[:_TITLE_LINES], 1):
            if places := columns.found_in(header):
                return list(_entries(origin, rows[number:], number + 1, places, width=len(header)))
    raise InputError(f"{origin} has no header with {', '.join(columns.names)}. Save it as CSV, like {columns.example}.")


def _readings(place: Location) -> Iterator[list[list[str]]]:
    """Cut a file into cells with each separator in turn."""
    if (data := place.read()) is None:
        raise InputError(f"{place}: there is no such file. Check the path.")
    try:
        text = decoded(data)
        for separator in SEPARATORS:
            yield list(csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True))
    except (UnicodeError, csv.Error):
        raise InputError(f"{place} is not plain text. Save it as CSV in UTF-8.") from None


def decoded(data: bytes) -> str:
    """Read UTF-8, or what spreadsheets write in its place."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeError:
        return data.decode("cp1252")


def _entries(origin: str, rows: list[list[str]], first: int, places: Mapping[str, int], width: int) -> Iterator[Entry]:
    for line, row in enumerate(rows, first):
        cells = [cell.strip() for cell in row]
        if not any(cells) or cells[0].startswith("#"):
            continue
        place = f"{origin}, line {line}"
        if any(cells[width:]):
            raise InputError(f"{place} has more cells than the header. Put a cell that holds a comma in quotes.")
        yield Entry(place, {role: cells[at] if at < len(cells) else "" for role, at in places.items()})


def plain_name(name: str) -> str:
    """Keep only the letters and digits, in lower case."""
    return "".join(filter(str.isalnum, name.casefold()))


def symbol_key(symbol: str) -> str:
    """Spell a symbol so that it matches itself after a spreadsheet has dropped its leading zeros."""
    return symbol.strip().casefold().lstrip("0")
