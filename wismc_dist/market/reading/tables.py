"""From files of any format, and DataFrames, to sheets."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from wismc_dist.errors import InputError
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.files import File, check_unpacked_size
from wismc_dist.market.reading.formats import unreadable_format
from wismc_dist.market.reading.header import NO_TABLE, TOP_ROWS, find_header, merge_rows
from wismc_dist.market.reading.json_tables import is_json, json_tables
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.text import text_sheet
from wismc_dist.market.reading.vocabulary import role_of

MOST_CELLS = 2_000_000_000  # in a Parquet file
_CODEC_MARKS = 0xFD2FB528, 0x184D2204  # zstd and LZ4
_NAMELESS_SHEET = r"(?i)(sheet|tabelle|feuil|hoja|foglio|planilha|лист|工作表|data|part)\s*\d*|[\d\W_]{7,}|(19|20)\d\d"


def sheets_of(file: File, reading: Reading) -> Iterator[Sheet]:
    """Read a file of any kind. Its contents decide, not its name."""
    for sheet in _sheets(file, reading):
        yield replace(sheet, stem=file.stem) if sheet.symbol == file.symbol else sheet


def _sheets(file: File, reading: Reading) -> Iterator[Sheet]:
    if file.data.startswith(b"PAR1"):
        table = parquet.ParquetFile(pa.BufferReader(file.data))
        if table.metadata.num_rows * table.metadata.num_columns > MOST_CELLS:
            raise InputError(f"it has more than {MOST_CELLS:,} cells. Split it, by month for instance.")
        yield frame_sheet(table.read().to_pandas(), file.origin, file.symbol)
    elif file.data.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        yield frame_sheet(_arrow_table(file.data).to_pandas(), file.origin, file.symbol)
    elif is_json(file.data):
        for key, frame in json_tables(file.data).items():
            is_symbol = key and not re.fullmatch(_NAMELESS_SHEET, key)
            yield frame_sheet(frame, file.origin + f", {key}" * bool(key), key if is_symbol else file.symbol)
    elif found := unreadable_format(file.data):
        raise InputError(f"it is {found}, which cannot be read. Save its bars as CSV, JSON, Parquet or Feather.")
    elif file.data.startswith((b"PK", b"\xd0\xcf\x11\xe0")):
        yield from _workbook_sheets(file, reading)
    else:
        yield text_sheet(file, reading)


def _arrow_table(data: bytes) -> pa.Table:
    """Read Feather or an Arrow stream. Each packed buffer has its size before its codec's mark, on an 8-byte bound."""
    words = np.frombuffer(data, "<u8", len(data) // 8)
    sizes = words[:-1][np.isin(words[1:].astype(np.uint32), _CODEC_MARKS)]
    check_unpacked_size(data, sum(sizes[sizes < 2**48].tolist()))
    table = (pa.ipc.open_file if data.startswith(b"ARROW1") else pa.ipc.open_stream)(pa.BufferReader(data)).read_all()
    check_unpacked_size(data, 8 * table.num_rows * table.num_columns)  # a column of nulls has no buffer at all
    return table


def frame_sheet(frame: pd.DataFrame, origin: str, symbol: str) -> Sheet:
    """Read a DataFrame, with its index if that is more than row numbers."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    rows = [[str(name) for name in frame.columns.get_level_values(at)] for at in range(frame.columns.nlevels)]
    rows.sort(key=lambda row: -sum(bool(role_of(name)[0]) for name in row))
    fields = [*(str(level.name or "") for level in levels), *rows[0]]
    names, tickers = (fields, [""] * len(levels) + rows[1]) if rows[1:] else merge_rows(fields, [], [])
    if tickers:  # a time among the columns has no ticker, and may stand on either level
        names = [name or ticker for name, ticker in zip(names, tickers, strict=True)]
    columns = [_arrow(values) for values in (*levels, *(column for _, column in frame.items()))]
    unnamed = frame.columns.dtype.kind in "iu" and not levels
    return Sheet(
        origin=origin,
        symbol=symbol,
        names=None if unnamed else names,
        columns=columns,
        lines=np.arange(1, len(frame) + 1),
        tickers=tickers,
    )


def _arrow(values: Any) -> pa.Array:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    try:
        is_plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "iufM"  # Arrow takes those faster bare
        array = pa.array(values.to_numpy() if is_plain else values, from_pandas=True)
    except pa.ArrowException:
        array = pa.array(map(_text, values), pa.large_string())
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
        return array
    if pa.types.is_timestamp(array.type) and (array.type.tz or values.dtype.kind != "O"):
        return array
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        return array.cast(pa.large_string()).fill_null("")
    return pa.array(map(_text, array.to_pylist()), pa.large_string())


def _workbook_sheets(file: File, reading: Reading) -> Iterator[Sheet]:
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise InputError(
            "reading a workbook needs the 'excel' extra of wismc-dist. Install it, or save as CSV."
        ) from None
    _refuse_far_cells(file.data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        if reading.sheet and reading.sheet not in book.sheet_names:
            raise InputError(f"it has no sheet {reading.sheet!r}. Give --sheet one of {', '.join(book.sheet_names)}.")
        names = [reading.sheet] if reading.sheet else book.sheet_names
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise InputError(f"it is not a workbook that can be read ({error}). Save it again, or as CSV.") from None
    headers = {
        name: find_header([[*map(_text, row)] for row in rows[:TOP_ROWS]], reading) for name, rows in grids.items()
    }
    tables = {name: header for name, header in headers.items() if header}
    tables = {name: header for name, header in tables.items() if header.names} or tables
    if not tables:
        raise InputError(f"{NO_TABLE}, on any sheet. If it holds bars, name the --time-format.")
    notes = [
        Note(f"Sheet {name!r} holds no table, and was left out (--sheet).")
        for name in grids
        if name not in tables and grids[name]
    ]
    for name, (start, names_of, tickers) in tables.items():
        rows, several = grids[name][start:], len(tables) > 1
        symbol = name if several and not re.fullmatch(_NAMELESS_SHEET, name) else file.symbol
        columns = [_workbook_column(cells) for cells in zip_longest(*rows, fillvalue="")]
        origin = f"{file.origin}, sheet {name}" if several else file.origin
        yield Sheet(
            origin=origin,
            symbol=symbol,
            names=names_of,
            columns=columns,
            lines=np.arange(len(rows)) + start + 1,
            tickers=tickers,
            notes=list(notes),
        )


def _refuse_far_cells(data: bytes) -> None:
    """Refuse a stray cell far from the table: the sheet would be filled up to it."""
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for xml in (archive.read(name) for name in archive.namelist() if "worksheets/" in name):
                if re.search(rb' r="[A-Z]{3}\d', xml) and (far := re.search(rb' r="([A-Z]+\d{6,})"', xml)):
                    raise InputError(
                        f"a sheet is over 700 columns wide and reaches {far[1].decode()}. Clear stray cells."
                    )


def _workbook_column(cells: tuple[Any, ...]) -> pa.Array:
    if all(type(cell) in (int, float) or cell == "" for cell in cells):
        return pa.array([None if cell == "" else cell for cell in cells], pa.float64())
    return pa.array(map(_text, cells), pa.large_string())


def _text(cell: Any) -> str:
    """Write a typed cell so that reading it as text gives it back."""
    if isinstance(cell, float):
        text = np.format_float_positional(cell, trim="-")
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text  # 1.234 could be taken for a thousand
    if isinstance(cell, timedelta):
        return str(cell).removeprefix("0 days ")
    return "" if cell is None or cell is pd.NaT else str(cell)
