"""From a text file, a workbook, a Parquet file or a DataFrame to rows of cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from wismc_dist.errors import InputError, StoreError
from wismc_dist.market.lists.entries import SEPARATORS, decoded, plain_name
from wismc_dist.storage.location import Location

Cell = str | float  # a number that was stored as one needs no guess at its marks

_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\x1a]")
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*?)'?""")  # how spreadsheets are made to keep leading zeros


class Row(NamedTuple):
    """Some cells, and where they stand."""

    place: str  # such as "positions.csv, line 3"
    cells: list[Cell]

    @property
    def joined(self) -> str:
        """All the cells as one text."""
        return " ".join(filter(None, map(text_of, self.cells)))

    def cell(self, column: int | None) -> Cell:
        """Return a cell, which is blank if there is no such column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def text(self, column: int | None) -> str:
        """Return a cell as text."""
        return text_of(self.cell(column))


class Grid(NamedTuple):
    """A sheet, or one way to cut a text. Rows without a letter or a digit are left out."""

    origin: str
    rows: list[Row]
    separator: str = ""  # of a text


def file_name(place: Location) -> str:
    """Name a file without its folder or any credentials."""
    return str(place).partition("?")[0].rpartition("/")[2]


def grids_of(place: Location) -> list[Grid]:
    """Read a file. Its contents decide its format, not its name."""
    try:
        data = place.read()
    except StoreError as error:
        raise InputError(f"Cannot read {place}: {error.cause}. Check the path and the permissions.") from None
    if data is None:
        raise InputError(f"{place}: there is no such file. Check the path.")
    if data.startswith(b"PAR1"):
        return [_parquet_grid(data, file_name(place))]
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(data, file_name(place))
    return _cuts(data, file_name(place))


def frame_grid(frame: Any, origin: str) -> Grid:
    """Read a DataFrame, with the levels of its index that have a name."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    table = frame.reset_index(levels) if levels else frame
    table = table.astype(object).where(table.notna(), "")
    body = _rows(f"{origin}, row", enumerate(table.to_numpy(), 1))
    return Grid(origin, [Row(origin, [str(name) for name in table.columns]), *body])


def is_number(value: object) -> bool:
    """Whether something is a number. True and False are not."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def cell_of(value: Any) -> Cell:
    """Keep a number, and make tidy text of anything else."""
    if is_number(value):
        return float(value)
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", str(value))).strip()
    kept = _KEPT_AS_TEXT.fullmatch(text)
    return "".join(kept.groups("")) if kept else text


def text_of(cell: Cell) -> str:
    """Write a cell, and a whole number without its decimals."""
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def symbol_of(cell: Cell) -> str:
    """Write a symbol, without the decimals that it gets as a number, as in 700.0."""
    return re.sub(r"^(\d+)[.,]00?$", r"\1", text_of(cell))


def _rows(label: str, numbered: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    rows = (Row(f"{label} {number}", [cell_of(value) for value in values]) for number, values in numbered)
    return [row for row in rows if plain_name(row.joined)]


def _cuts(data: bytes, origin: str) -> list[Grid]:
    """Cut a text with each separator."""
    refusal = InputError(f"{origin} is not plain text, a workbook or Parquet. Save it as CSV in UTF-8.")
    try:
        text = decoded(data).replace("\ufeff", "").rstrip("\0")
        if "\0" in text:
            raise refusal
        return [_cut(text, origin, separator) for separator in SEPARATORS]
    except (UnicodeError, csv.Error):
        raise refusal from None


def _cut(text: str, origin: str, separator: str) -> Grid:
    lines = (line.rstrip(" \n") + "\n" for line in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    numbered, line = [], 1
    for cells in reader:
        numbered.append((line, cells))
        line = reader.line_num + 1
    return Grid(origin, _rows(f"{origin}, line", numbered), separator)


def _sheets(data: bytes, origin: str) -> list[Grid]:
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise InputError(f"{origin} needs the 'excel' extra of wismc-dist. Install it, or save as CSV.") from None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except CalamineError as error:
        raise InputError(f"{origin} is not a workbook that can be read ({error}). Save it as CSV.") from None
    titled = {f"{origin}, sheet {name}": rows for name, rows in sheets.items()}
    return [Grid(title, _rows(f"{title}, row", enumerate(rows, 1))) for title, rows in titled.items()]


def _parquet_grid(data: bytes, origin: str) -> Grid:
    import pandas as pd

    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (ValueError, OSError, NotImplementedError) as error:
        raise InputError(f"{origin} is not Parquet that can be read ({error}). Save it as CSV.") from None
    return frame_grid(frame, origin)
