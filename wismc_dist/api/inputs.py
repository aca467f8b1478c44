"""What Python users may pass as data."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.market.bar_names import is_named_after, owner_of
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import in_sequence
from wismc_dist.market.failures import Failure, require_any
from wismc_dist.market.ingest import Frame, bars_in
from wismc_dist.market.lists.books import named
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.return_reading import OPTIONS_FOR_RETURNS, read_returns
from wismc_dist.market.returns import Returns
from wismc_dist.portfolio.scenarios import check_size
from wismc_dist.storage.location import Location


class ArrowTable(Protocol):
    """A table of any library that speaks Arrow, such as polars."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        """Hand the columns over."""


Path: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = pd.DataFrame | ArrowTable
Data: TypeAlias = Path | Table | Mapping[str, Table] | Iterable[Path | Table]
OneSymbol: TypeAlias = Data | pd.Series | np.ndarray | Iterable[float]
_GIVE = "Give a pandas or polars DataFrame, a dict of them by symbol, a path, or a list of them."


def split(data: Data) -> tuple[list[str], list[Frame]]:
    """Return the paths, and the tables."""
    if isinstance(data, Mapping):
        if not all(hasattr(type(table), "columns") for table in data.values()):
            raise InputError(
                "A dict must hold a DataFrame for each symbol. For a dict of columns, give pd.DataFrame(data)."
            )
        return [], [Frame(_pandas(table), str(symbol)) for symbol, table in data.items()]
    one = (
        isinstance(data, str | os.PathLike | np.ndarray)
        or hasattr(type(data), "dtypes")
        or not isinstance(data, Iterable)
    )
    items: list[Any] = [data] if one or hasattr(data, "__arrow_c_stream__") else list(data)  # type: ignore[arg-type]
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    return paths, [Frame(_pandas(item)) for item in items if not isinstance(item, str | os.PathLike)]


def one_symbol(
    data: OneSymbol, reading: Reading, symbol: str | None = None, notes: Iterable[Note] = ()
) -> Bars | Returns:
    """Read one symbol's bars, or its returns. To continue a model's data, give its ``symbol`` and its ``notes``."""
    listed = isinstance(data, list | tuple) and all(isinstance(item, Real) for item in data)
    if isinstance(data, pd.Series) and data.dtype.kind == "O":
        data = data.to_frame().T.infer_objects()  # one row of a frame
    if listed or isinstance(data, np.ndarray | Real) or len(getattr(data, "shape", ())) == 1:
        unused = [name for name in Reading.model_fields if name not in OPTIONS_FOR_RETURNS and getattr(reading, name)]
        if unused and not symbol:
            raise InputError(f"--{unused[0].replace('_', '-')} is for bars, and these are bare returns. Leave it out.")
        return read_returns(data, reading, notes)
    paths, frames = split(data)
    found = list(bars_in([*map(Location.of, paths), *frames], reading, notes))
    if symbol and (own := [item for item in found if is_named_after(item, symbol)]):
        if unread := [item for item in own if isinstance(item, Failure)]:
            require_any([], unread)
        return in_sequence([item for item in own if isinstance(item, Bars)])
    require_any(
        usable := [item for item in found if isinstance(item, Bars)],
        [item for item in found if isinstance(item, Failure)],
    )
    if found[1:]:
        names = ", ".join(item.symbol for item in found[:5])
        remedy = (
            f"Give only those of {symbol}." if symbol else "Pick one with --symbols, or use calibrate for them all."
        )
        raise InputError(f"A fit is of one symbol, and these bars are of {len(found):,}: {names}. {remedy}")
    return usable[0]


def many_symbols(data: Data, reading: Reading) -> list[Bars | Failure]:
    """Read the bars of stocks that are to be measured together, and refuse too many as soon as that shows."""
    paths, frames = split(data)
    symbols = {frame.symbol for frame in frames if frame.symbol}
    symbols.update(*(frame.table["symbol"].unique() for frame in frames if list(frame.table).count("symbol") == 1))
    check_size(len(reading.symbols or symbols))
    found = []
    for item in bars_in([*map(Location.of, paths), *frames], reading):
        found.append(item)
        check_size(len(found))
    return found


def by_owner(
    data: Data, reading: Reading, symbols: Collection[str], notes: Iterable[Note]
) -> tuple[dict[str, Bars], list[str]]:
    """Read new bars of some symbols. Name the other symbols that were among them too."""
    paths, frames = split(data)
    frames = [frame for frame in frames if len(frame.table)]
    found = list(bars_in([*map(Location.of, paths), *frames], reading, notes))
    owned, others = defaultdict[str, list[Bars]](list), []
    for item in found:
        only = next(iter(symbols)) if len(symbols) == len(found) == 1 else None
        owner = owner_of(item, symbols) or only
        if isinstance(item, Failure):
            require_any([], [item])
        elif owner:
            owned[owner].append(item)
        else:
            others.append(item.symbol)
    if others and not owned:
        raise InputError(
            f"These are bars of {named(others)}, of which there is no model. Give a dict of frames by symbol, a frame "
            "with a column of symbols, or files that are named after their symbols."
        )
    return {symbol: in_sequence(parts) for symbol, parts in owned.items()}, others


def _pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    table = table.collect() if hasattr(table, "collect_schema") and hasattr(table, "collect") else table  # a lazy frame
    if not hasattr(table, "__arrow_c_stream__") or len(getattr(table, "shape", (0, 0))) != 2:
        raise InputError(f"Cannot read a {type(table).__name__}. {_GIVE}")
    arrow = pa.table(table)
    columns = [_without_categories(column) for column in arrow.columns]
    return pa.table(columns, names=arrow.column_names, metadata=arrow.schema.metadata).to_pandas()


def _without_categories(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell out polars' categories. They are string views, which pyarrow 17 can neither convert nor cast."""
    if not pa.types.is_dictionary(column.type) or column.type.value_type != pa.string_view():
        return column
    text = pa.large_string()
    return pa.chunked_array(
        [pa.array(own.dictionary.to_pylist(), text).take(own.indices) for own in column.chunks], text
    )
