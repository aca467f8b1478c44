"""Reading a Parquet table of numbers within a limit on what it unpacks to.

Arrow gives each page the memory that the page's own header asks for, whatever the file's footer says, and does not
show those headers. So they are read here first. They are structs in Thrift's compact protocol.
"""

import io

import pyarrow as pa
from pyarrow import parquet

_MOST_COLUMNS = 8
_BYTES_A_ROW = 32  # of one column, unpacked: a value, its entry in a dictionary, and room to spare
_BYTES_A_CHUNK = 4096  # beyond that
# Thrift's types, and the fields of a PageHeader. The first field of each struct inside it counts the page's values.
_TRUE, _FALSE, _I32, _I64, _BINARY, _STRUCT = 1, 2, 5, 6, 8, 12
_UNPACKED_SIZE, _PACKED_SIZE, _VALUE_COUNTS = (2,), (3,), ((5, 1), (7, 1), (8, 1))
_Field = tuple[int, ...]  # its number, after those of the structs that it lies in


def read_numbers(content: bytes, most_rows: int) -> pa.Table:
    """Read a few columns of numbers. Raise a ValueError, before unpacking anything, if the file holds more."""
    file = parquet.ParquetFile(pa.BufferReader(content))
    kinds = file.schema_arrow.types
    if len(kinds) > _MOST_COLUMNS or not all(pa.types.is_integer(own) or pa.types.is_floating(own) for own in kinds):
        raise ValueError("The columns are not a few of numbers.")
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    rows = [group.num_rows for group in groups]
    if min(rows) < 1 or sum(rows) != file.metadata.num_rows or sum(rows) > most_rows:
        raise ValueError("The file has too many rows, or miscounts them.")
    stream = io.BytesIO(content)
    for group in groups:
        for at in range(group.num_columns):
            _check_pages(stream, group.column(at), group.num_rows)
    return file.read()


def _check_pages(stream: io.BytesIO, chunk: parquet.ColumnChunkMetaData, rows: int) -> None:
    """Walk through the pages of one column of a row group, which must lie after those before it."""
    start = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
    if start < stream.tell() or chunk.num_values != rows:
        raise ValueError("A column is out of place, or miscounts its values.")
    stream.seek(start)
    room = _BYTES_A_CHUNK + _BYTES_A_ROW * rows
    while stream.tell() < start + chunk.total_compressed_size:
        header = _whole_numbers(stream)
        room -= header[_UNPACKED_SIZE]
        values = max(header.get(field, 0) for field in _VALUE_COUNTS)
        if room < 0 or values > rows or min(header.values()) < 0:
            raise ValueError("A page is larger than its rows can be.")
        stream.seek(header[_PACKED_SIZE], io.SEEK_CUR)


def _whole_numbers(stream: io.BytesIO, inside: _Field = ()) -> dict[_Field, int]:
    """Read a struct, and return its integers and those of the structs inside it."""
    numbers, number = dict[_Field, int](), 0
    while tag := _byte(stream):
        step, kind = divmod(tag, 16)
        number = number + step if step else _signed(stream)
        if kind in (_I32, _I64):
            numbers[*inside, number] = _signed(stream)
        elif kind == _BINARY:
            stream.seek(_unsigned(stream), io.SEEK_CUR)
        elif kind == _STRUCT and len(inside) < 2:
            numbers |= _whole_numbers(stream, (*inside, number))
        elif kind not in (_TRUE, _FALSE):
            raise ValueError("A page's header has a field that none should have.")
    return numbers


def _signed(stream: io.BytesIO) -> int:
    half, negative = divmod(_unsigned(stream), 2)
    return ~half if negative else half


def _unsigned(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 64, 7):
        more, bits = divmod(_byte(stream), 128)
        value |= bits << shift
        if not more:
            return value
    raise ValueError("A number in a page's header does not end.")


def _byte(stream: io.BytesIO) -> int:
    if not (found := stream.read(1)):
        raise ValueError("A page's header is cut short.")
    return found[0]
