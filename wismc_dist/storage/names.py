"""Names that are safe in paths and in spreadsheets, whatever the symbol."""

import hashlib
import json
import re
from typing import Any


def digest(*parts: Any) -> str:
    """Return a short hash of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def slug(symbol: str) -> str:
    """Return a file name for a symbol: readable, and distinct even where the file system ignores case."""
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', symbol).strip('_')[:32] or 'symbol'}-{digest(symbol)[:8]}"


def as_text(symbol: str) -> str:
    """Keep a spreadsheet from taking a symbol in a CSV file for a formula."""
    return f"'{symbol}" if symbol.startswith(("=", "+", "-", "@", "\t", "\r")) else symbol
