"""From JSON and JSON Lines to tables: records, lists, columns or rows keyed by time, under any keys."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.market.reading.cells import is_time
from wismc_dist.market.reading.vocabulary import role_of

MOST_VALUES, DEEPEST = 20_000_000, 16  # a value takes about 70 bytes while it is read
_MOST_COLUMNS = 500
_BLOCK = 2**22


def is_json(data: bytes) -> bool:
    """Whether a text starts as JSON does, and not like a title in brackets."""
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[\[\]{"]|\[\s*-?\d[\d.eE+-]*\s*,)', data[:4096]))


def json_tables(data: bytes) -> dict[str, pd.DataFrame]:
    """Return the tables, each under the key that tells it from the others."""
    _check_size(data)
    try:
        try:
            document = json.loads(data)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [_line(line, number) for number, line in enumerate(data.splitlines(), 1) if line.strip()]
    except ValueError as error:
        raise InputError(f"it is JSON that cannot be read ({error}). Download or export it again.") from None
    if not (found := dict(_tables(document, ()))):
        raise InputError(
            f"it is JSON, but holds no table of times and prices. It begins {data[:80].decode(errors='replace')!r}."
        )
    longest = max(map(len, found.values()))
    found = {
        keys: table
        for keys, table in found.items()
        if len(table) == longest or any(role_of(str(name))[0] in ("close", "price") for name in table)
    }
    varying = next((at for at, keys in enumerate(zip(*found, strict=False)) if len(set(keys)) > 1), None)
    if len(named := {"" if varying is None else keys[varying]: table for keys, table in found.items()}) < len(found):
        raise InputError("it is JSON with several tables that no key tells apart. Save each in a file of its own.")
    return named


def _line(line: bytes, number: int) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        raise InputError(f"it is JSON Lines, but line {number} is no whole JSON value. Mend or remove it.") from None


def _check_size(data: bytes) -> None:
    depth, codes = 0, np.frombuffer(data, np.uint8)
    _check_values(sum(map(data.count, (b",", b"[", b"{"))))
    for start in range(0, len(codes), _BLOCK):
        folded = codes[start : start + _BLOCK] | 32  # a bracket and its brace differ in this bit alone
        depths = depth + np.cumsum(np.where(folded[(folded == ord("{")) | (folded == ord("}"))] == ord("{"), 1, -1))
        if depths.max(initial=0) > DEEPEST:
            raise InputError(f"it is JSON that is nested more than {DEEPEST} deep. Save the bars as a plain list.")
        depth = depths[-1] if len(depths) else depth


def _check_values(count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(f"it is JSON with more than {MOST_VALUES:,} values. Split it, or save it as CSV or Parquet.")


def _tables(node: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    if isinstance(node, dict) and node:
        if (table := _table_of(node)) is not None:
            yield keys, table
        else:
            yield from (found for key, child in node.items() for found in _tables(child, (*keys, key)))
    elif isinstance(node, list) and node:
        if isinstance(node[0], dict) and (inner := [*_tables(node[0], keys)]) and len(inner[0][1]) > 1:
            for at, child in enumerate(node):  # each holds a table of its own, such as one symbol's
                names = (value for key, value in _flat(child).items() if role_of(key)[0] == "symbol")
                yield from _tables(child, (*keys, str(next(names, "" if not node[1:] else at))))
        elif (table := _rows(node)) is not None:
            yield keys, table


def _table_of(node: dict[str, Any]) -> pd.DataFrame | None:
    """Read an object that is itself a table."""
    first = next(iter(node.values()))
    if all(map(is_time, list(node)[:20])) and not (
        isinstance(first, list) and first and isinstance(first[0], dict | list)
    ):
        if isinstance(first, list):
            return _rows([[time, *row] for time, row in node.items() if isinstance(row, list)])
        return _rows(
            [{"time": time, **(row if isinstance(row, dict) else {"price": row})} for time, row in node.items()]
        )
    names = next((node[key] for key in ("columns", "fields") if _is_column(node.get(key))), None)
    bodies = [own for own in node.values() if isinstance(own, list) and own and isinstance(own[0], list)]
    if names and bodies and (table := _rows(bodies[0])) is not None and table.shape[1] == len(names):
        index = {"index": node["index"]} if _is_column(node.get("index")) and len(node["index"]) == len(table) else {}
        return pd.concat([pd.DataFrame(index), table.set_axis(names, axis=1)], axis=1)
    if (
        sum(bool(role_of(key)[0]) for key in node) >= 1
        and all(
            isinstance(own, dict) and own.keys() == first.keys() and _is_column([*own.values()])
            for own in node.values()
        )
        and len(first) > 1
    ):
        return pd.DataFrame({"index": [*first], **{key: [own[row] for row in first] for key, own in node.items()}})
    if any(_is_column(own) and role_of(key)[0] in ("time", "date", "close") for key, own in node.items()):
        columns = dict(_columns(node))
        rows = max(map(len, columns.values()))
        return pd.DataFrame({key: own for key, own in columns.items() if len(own) == rows})
    return None


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _columns(node: Any) -> Iterator[tuple[str, list[Any]]]:
    for key, child in node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ():
        yield from [(str(key), child)] if _is_column(child) else _columns(child)


def _rows(rows: list[Any]) -> pd.DataFrame | None:
    """Read records, or lists with or without a first one of names."""
    if all(isinstance(row, dict) for row in rows):
        rows = [*map(_flat, rows)]
        width = len({key for row in rows for key in row})
    elif all(isinstance(row, list) for row in rows):
        width = max(map(len, rows))
    else:
        return None
    _check_values(width * len(rows))
    if not 2 <= width <= _MOST_COLUMNS:
        return None
    if (
        isinstance(rows[0], list)
        and len(rows[0]) == width
        and sum(bool(role_of(str(cell))[0]) for cell in rows[0]) >= 2
    ):
        return pd.DataFrame(rows[1:]).reindex(columns=range(width)).set_axis(rows[0], axis=1)
    return pd.DataFrame(rows)


def _flat(record: Any) -> dict[str, Any]:
    """Lift the fields of inner objects. One keeps its own name, unless another has it too."""
    record = record if isinstance(record, dict) else {}
    flat = {key: value for key, value in record.items() if not isinstance(value, dict | list)}
    inner = {key: _flat(value) for key, value in record.items() if isinstance(value, dict)}
    for outer, fields in inner.items():
        for key, value in fields.items():
            shared = key in record or sum(key in other for other in inner.values()) > 1
            flat[f"{outer}_{key}" if shared else key] = value
    return flat
