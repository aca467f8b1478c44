"""Formats that cannot be read, known by their first bytes, so that a refusal can name them."""

import re

_MARKS = {
    rb"\x89HDF": "HDF5",
    rb"SQLite format": "an SQLite database",
    rb".{8}DUCK": "a DuckDB database",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"MATLAB": "a MATLAB file",
    rb"RDX\d|X\n\0": "R data",
    rb"<stata_dta>": "a Stata file",
    rb"ORC\n": "ORC",
    rb"Obj\x01": "Avro",
    rb"DBN[\x01-\x09]": "Databento's binary encoding",
    rb"FEA1": "Feather in its first version",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!": "a RAR archive",
    rb"\x04\x22\x4d\x18": "packed with LZ4",
    rb".{257}ustar": "a tar archive",
    rb"%PDF": "a PDF",
    rb"(?i:\s*<(!doctype html|html))": "a web page, perhaps a server's error",
    rb"\s*<\?xml": "XML",
    rb"version https://git-lfs": "a Git LFS pointer",
}


def unreadable_format(data: bytes) -> str | None:
    """Name the format, if it is a known one that cannot be read."""
    return next((name for mark, name in _MARKS.items() if re.match(mark, data[:512], re.DOTALL)), None)
