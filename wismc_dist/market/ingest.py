"""From a user's inputs to each symbol's clean bars, one symbol in memory at a time."""

import csv
import lzma
import pickle
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple, TypeAlias

import pandas as pd
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.market.bars import Bars
from wismc_dist.market.cleaning.clean_bars import clean, origin_of
from wismc_dist.market.failures import Failure
from wismc_dist.market.notes import Note, date_orders_in
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.dates import AmbiguousDatesError
from wismc_dist.market.reading.files import name_skipped, unpack
from wismc_dist.market.reading.folders import NoFilesError, expand
from wismc_dist.market.reading.rows import Rows, rows_of
from wismc_dist.market.reading.symbol_names import symbol_in
from wismc_dist.market.reading.tables import frame_sheet, sheets_of
from wismc_dist.market.splits import adjusted, splits_of
from wismc_dist.market.store import MarketStore, is_store
from wismc_dist.storage.location import Location

_DAMAGE = (
    OSError,
    EOFError,
    NotImplementedError,
    csv.Error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
    pa.ArrowException,
)
_IN_MEMORY = 2**24  # bytes of rows, past which they wait in a temporary file


class Frame(NamedTuple):
    """A DataFrame, and the symbol that the user gave it, if any."""

    table: pd.DataFrame
    symbol: str | None = None


Input: TypeAlias = Location | Frame


class Read(NamedTuple):
    """A symbol's bars, and a description of its rows as they were read."""

    bars: Bars
    as_read: dict[str, Any]

    @property
    def symbol(self) -> str:
        """The symbol's name."""
        return self.bars.symbol

    @property
    def origin(self) -> str:
        """The file that it came from."""
        return self.bars.origin


@dataclass
class Context:
    """What a reading learns beside the bars, and the orders of day and month that other files have shown."""

    skipped: list[str] = field(default_factory=list)  # members of archives
    date_orders: set[str] = field(default_factory=set)
    known_orders: set[str] = field(default_factory=set)
    names_skipped: bool = False  # or else the caller names them


class _Waiting:
    """Rows that wait until every file has been read, since any file may hold more of any symbol.

    Those of the latest file stay in memory, and the others go to a temporary file.
    """

    def __init__(self, spool: IO[bytes]) -> None:
        self.spool = spool
        self.parts: dict[str, list[Rows | int]] = defaultdict(list)  # rows, or their place in the spool
        self.unspooled: set[str] = set()

    def add(self, found: Sequence[Rows]) -> None:
        for parts in map(self.parts.__getitem__, self.unspooled):
            for at, part in enumerate(parts):
                if isinstance(part, Rows):
                    parts[at] = self.spool.tell()
                    pickle.dump(part, self.spool, pickle.HIGHEST_PROTOCOL)
        self.unspooled = {rows.symbol for rows in found}
        for rows in found:
            self.parts[rows.symbol].append(rows)

    def take(self, symbol: str) -> Iterator[Rows]:
        for part in self.parts.pop(symbol):
            if isinstance(part, int):
                self.spool.seek(part)
            yield pickle.load(self.spool) if isinstance(part, int) else part


def bars_in(inputs: Sequence[Input], reading: Reading, earlier: Iterable[Note] = ()) -> Iterator[Bars | Failure]:
    """Yield the bars of each symbol in the market stores among the inputs, and then in the rest.

    ``earlier`` holds the notes on bars that these continue, which may settle the order of day and month.
    """
    stores = [item for item in inputs if isinstance(item, Location) and is_store(item)]
    for source in (source for place in stores for source in MarketStore.open(place).sources()):
        if not reading.symbols or source.symbol in reading.symbols:
            yield source.adjusted_for(reading.splits).load()
    others = [item for item in inputs if isinstance(item, Frame) or item not in stores]
    yield from read_bars(others, reading, Context(known_orders=date_orders_in(earlier), names_skipped=True))


def read_bars(inputs: Sequence[Input], reading: Reading, context: Context | None = None) -> Iterator[Bars | Failure]:
    """Yield each symbol's bars, or why it has none."""
    return (item.bars if isinstance(item, Read) else item for item in read_symbols(inputs, reading, context))


def files_in(places: Iterable[Location], if_none: Callable[[Location], None] | None = None) -> list[Location]:
    """List the files that some inputs mean, and name those that are skipped. ``if_none`` allows an empty input."""
    skipped, files = list[str](), dict[Location, None]()
    for place in places:
        try:
            files |= dict.fromkeys(expand(place, skipped))
        except NoFilesError:
            if not if_none:
                raise
            if_none(place)
    name_skipped([name for name in skipped if Location.of(name) not in files])
    return list(files)


def read_symbols(inputs: Sequence[Input], reading: Reading, context: Context | None = None) -> Iterator[Read | Failure]:
    """Yield what was read of each symbol, by name. A file that cannot be read fails the symbol in its name."""
    files, own = files_in(item for item in inputs if isinstance(item, Location)), context or Context(names_skipped=True)
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        waiting = _Waiting(spool)
        failures = _read_all([*files, *(item for item in inputs if isinstance(item, Frame))], reading, waiting, own)
        name_skipped(own.skipped if own.names_skipped else [])
        yield from (
            failure
            for symbol, failure in failures.items()
            if not reading.symbols or symbol in reading.symbols or not waiting.parts
        )
        for symbol in sorted(waiting.parts.keys() - failures.keys()):
            parts = list(waiting.take(symbol))
            try:
                bars, as_read = clean(parts, reading)
                yield Read(adjusted(bars, splits_of(symbol, reading.splits)), as_read)
            except InputError as error:
                yield Failure.of(symbol, origin_of(parts), error)


def _read_all(inputs: Sequence[Input], reading: Reading, waiting: _Waiting, context: Context) -> dict[str, Failure]:
    errors = [_read_one(item, reading, waiting, context) for item in inputs]
    orders, failures = context.date_orders | context.known_orders, dict[str, Failure]()
    for item, error in zip(inputs, errors, strict=True):
        # One day's file cannot show the order of day and month, but its fellows may.
        if error and isinstance(error[1], AmbiguousDatesError) and len(orders) == 1:
            error = _read_one(item, reading.model_copy(update={"date_order": next(iter(orders))}), waiting, context)
        if error:
            if isinstance(item, Frame):
                symbol = item.symbol or reading.symbol or "data"
            else:
                symbol = reading.symbol or symbol_in(PurePosixPath(str(item)))
            failures.setdefault(symbol, Failure.of(symbol, *error))
    return failures


def _read_one(item: Input, reading: Reading, waiting: _Waiting, context: Context) -> tuple[str, InputError] | None:
    """Read a file or a DataFrame, all or nothing. If that fails, return where and why."""
    origin = str(item) if isinstance(item, Location) else "The DataFrame" + f" of {item.symbol}" * bool(item.symbol)
    try:
        if isinstance(item, Location):
            found: list[Rows] = []
            for file in unpack(item, context.skipped):
                origin = file.origin
                for sheet in sheets_of(file, reading):
                    origin = sheet.origin
                    found += rows_of(sheet, reading)
        else:
            named = {"symbol": item.symbol, "symbol_column": "none"} if item.symbol else {}
            found = list(rows_of(frame_sheet(item.table, origin, "data"), reading.model_copy(update=named)))
    except InputError as error:
        return origin, error.with_traceback(None)
    except MemoryError:
        return origin, InputError("it does not fit into memory. Split it, by month for instance.")
    except _DAMAGE as error:
        return origin, InputError(f"it is damaged or cut short ({str(error)[:200]}). Download or export it again.")
    waiting.add(found)
    context.date_orders.update(rows.date_order for rows in found if rows.date_order)
    return None
