"""From a text file to a sheet."""

import csv
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from wismc_dist.errors import InputError
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_clock, is_data, is_date, is_number, is_time
from wismc_dist.market.reading.decoding import as_utf8
from wismc_dist.market.reading.files import File
from wismc_dist.market.reading.header import NO_TABLE, TOP_ROWS, find_header, known_names
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.vocabulary import role_of
from wismc_dist.model.arrays import Ints

_SEPARATORS = "\t", ";", "|", ",", " "
_LONGEST_TOP = 2**23


def text_sheet(file: File, reading: Reading) -> Sheet:
    """Find the encoding, the separator and the header, and read every cell as text."""
    data, encoding = as_utf8(file.data, reading.encoding)
    if not data or data.isspace():
        raise InputError("it is empty. Export it again.")
    separator = reading.separator or _separator(_top(data), reading)
    if separator == " ":  # aligned columns
        data = re.sub(rb"[ \t]+", b" ", re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r|$)", b"", data))
    elif re.search(rb"[,;|] +\"", data[: 2**16]):
        data = re.sub(rb"([,;|]) +\"", rb'\1"', data)
    lines = _top(data)
    rows = [_split(line, separator) for line in lines]
    for at, row in enumerate(rows):  # a header may have a separator of its own
        if len(row) == 1 and not is_time(row[0]):
            other = max((_split(lines[at], one) for one in _SEPARATORS), key=lambda row: known_names(row, reading))
            rows[at] = list(filter(str.strip, other)) if known_names(other, reading) >= 3 else row
    if (header := find_header(rows, reading)) is None:
        raise InputError(f"{NO_TABLE}. If it holds bars, name the --separator or the --time-format.")

    body = [row for row in rows[header.start :] if is_data(row, reading.time_format)]
    width = Counter(map(len, body)).most_common(1)[0][0]
    names = header.names and _fitted(header.names, [row for row in body if len(row) == width], header.start + 1)
    notes = [] if encoding.startswith("utf-8") else [Note(f"Read as {encoding} (--encoding).")]
    start = sum(map(len, lines[: header.start]))
    columns, numbers = _read_rows(pa.py_buffer(data)[start:], separator, width, header.start + 1, reading, notes)
    shift = int(bool(names and header.names and names[0] != header.names[0]))  # a name was put in front
    tickers = header.tickers and [*[""] * shift, *header.tickers, *[""] * width][:width]
    return Sheet(
        origin=file.origin,
        symbol=file.symbol,
        names=names,
        columns=columns,
        lines=numbers,
        tickers=tickers,
        separator=separator,
        notes=notes,
    )


def _top(data: bytes) -> list[bytes]:
    size = 2**16
    while len(lines := data[:size].splitlines(keepends=True)) <= TOP_ROWS and size < min(len(data), _LONGEST_TOP):
        size *= 4
    return lines[:TOP_ROWS]


def _split(line: bytes, separator: str) -> list[str]:
    text = line.decode(errors="replace").rstrip("\r\n")[:100_000]
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])


def _separator(lines: list[bytes], reading: Reading) -> str:
    """Choose the separator that makes the most rows of data; among equals, the one least often found in a cell."""
    lines = lines[:20] + lines[20:][-40:]
    return max(_SEPARATORS, key=lambda one: sum(is_data(_split(line, one), reading.time_format) for line in lines))


def _fitted(names: list[str], rows: list[list[str]], line: int) -> list[str]:
    """Line the header up with the rows, where the way to do so is plain."""
    first, width = rows[0], len(rows[0])
    used = max(max(at for at, cell in enumerate(row) if cell.strip()) for row in rows) + 1
    if len(names) > width and any(role_of(name)[0] for name in names[width:]):
        raise InputError(f"its header has {len(names)} names, but line {line} has {width} cells. Mend the header.")
    if len(names) >= used:
        return [*names, *[""] * width][:width]
    if len(names) == used - 1 and is_date(first[0]) and is_clock(first[1]):
        return ["date", "time", *names[1:]] + [""] * (width - used)
    counted = all(row[0].isdigit() for row in rows) and not is_time(first[0]) and is_time(first[1])
    timeless = (
        is_date(first[0]) and not any(role_of(name)[0] in ("date", "time") for name in names) and role_of(names[0])[0]
    )
    if len(names) == used - 1 and (counted or timeless):  # R writes no name over its row labels
        return ["", *names] + [""] * (width - used)
    raise InputError(
        f"its header has {len(names)} names, but line {line} has {used} cells. If commas inside numbers split them, "
        "save it with semicolons or with quotes. Otherwise name the --separator or the --header line."
    )


def _read_rows(
    data: pa.Buffer, separator: str, width: int, first_line: int, reading: Reading, notes: list[Note]
) -> tuple[list[pa.Array], Ints]:
    """Return the columns, and each row's line. A row of another width is mended, skipped or refused."""
    odd: dict[int, str] = {}

    def keep_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(at) for at in range(width)]
    table = pyarrow.csv.read_csv(
        data,
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
        pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=keep_aside),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )
    total = len(table) + len(odd)
    if total != (expected := _line_count(data)):
        raise InputError(f"{expected - total} of its line ends lie inside quotation marks. Look for a stray one.")
    rows = np.delete(np.arange(total), list(odd))
    last: Any = np.max(
        [*rows[-1:], *(at for at, text in odd.items() if is_data(_split(text.encode(), separator)))], initial=0
    )
    mended = {}
    for at, text in odd.items():
        cells = _split(text.encode(), separator)
        if not is_data(cells, reading.time_format) or re.match(r"\s*(#|//)", text):
            continue
        if (row := _mended(cells, table)) is not None:
            mended[at] = row
        elif at == last and len(cells) < width:
            notes.append(Note(f"Dropped line {first_line + at}, the last, which is cut short.", warning=True))
        elif is_time(cells[0]) or at < rows.max(initial=0):
            raise InputError(
                f"line {first_line + at} has {len(cells)} cells where the others have {width}. Mend or remove it."
            )
    if mended:
        extra = pa.table(list(zip(*mended.values(), strict=True)), schema=table.schema)
        order = np.argsort(rows := np.append(rows, list(mended)))
        table, rows = pa.concat_tables([table, extra]).take(order), rows[order]
    return [column.combine_chunks() for column in table.columns], rows + first_line


def _mended(cells: list[str], table: pa.Table) -> list[str] | None:
    """Drop a row's empty extra cells, or add those that the other rows mostly leave empty too."""
    width = table.num_columns
    if len(cells) > width:
        return None if any(map(str.strip, cells[width:])) else cells[:width]
    lacking = (column[:TOP_ROWS].to_pylist() for column in table.columns[len(cells) :])
    mostly_empty = all(2 * some.count("") >= len(some) or not any(map(is_number, some)) for some in lacking)
    return cells + [""] * (width - len(cells)) if mostly_empty and len(table) else None


def _line_count(data: pa.Buffer) -> int:
    codes = np.frombuffer(data, np.uint8)
    count = 0
    for start in range(0, len(codes), 2**20):
        block = codes[start : start + 2**20 + 1]
        returns = np.flatnonzero(block[:-1] == 13)
        count += int(np.count_nonzero(block[:-1] == 10) + np.count_nonzero(block[returns + 1] != 10))
    return count + 1
