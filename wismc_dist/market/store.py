"""The market store: each symbol's clean bars as chunked zarr arrays.

``symbols/<slug>`` names the symbol's current bars, which lie below it under their hash. New bars are
written beside the old before that name moves, so a killed update leaves the old ones whole.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wismc_dist.errors import DamageError, InputError
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.notes import parse_notes, recorded_notes
from wismc_dist.market.plausibility import are_one_instrument
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import slug
from wismc_dist.storage.records import METADATA, check_format, read_attrs, read_record, write_record
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-market", 1
FEW_BARS = 20  # fewer may not show their own length


class StoredBarsError(InputError):
    """A symbol's stored bars cannot be read, or added to."""


class DamagedBarsError(StoredBarsError, DamageError):
    """A symbol's stored bars fail their checksums."""


@dataclass(frozen=True)
class Source:
    """Where a symbol's bars are stored, their hash, and the span of them to use (all, if none)."""

    symbol: str
    place: Location
    digest: str
    bars: int
    origin: str = ""
    span: tuple[int, int] | None = None

    def load(self) -> Bars:
        """Read the bars."""
        if (record := read_record(self.place)) is None:
            raise DamagedBarsError(
                f"The bars at {self.place} are missing or damaged. Store them again with 'wismc ingest --replace'."
            )
        notes = parse_notes(record.attrs)
        bars = Bars.of_columns(self.symbol, record.arrays, record.attrs, notes=notes, origin=self.origin)
        return bars.take((bars.time >= self.span[0]) & (bars.time <= self.span[1])) if self.span else bars


@dataclass(frozen=True)
class MarketStore:
    """A market store at some place."""

    place: Location

    @classmethod
    def open(cls, place: Location) -> "MarketStore":
        """Open a store that exists."""
        check_format(place, read_attrs(place) or {}, KIND, FORMAT)
        return cls(place)

    @classmethod
    def create(cls, place: Location) -> "MarketStore":
        """Open a store, or make one where there is nothing yet."""
        if not cls.check_place(place):
            write_record(place / "symbols", {})
            write_record(place, {"kind": KIND, "format": FORMAT, "version": VERSION})
        return cls(place)

    @staticmethod
    def check_place(place: Location) -> bool:
        """Return whether a store is there already, and refuse a place that holds anything else."""
        if (attrs := read_attrs(place)) is not None:
            check_format(place, attrs, KIND, FORMAT)
        elif any(not name.startswith(".") and name not in (METADATA, "symbols") for name in place.children()):
            raise InputError(f"{place} holds other files. Choose a new or empty folder for the market store.")
        return attrs is not None

    def sources(self) -> list[Source]:
        """List the stored symbols, by name."""
        found = (self._source(name) for name in (self.place / "symbols").children() if name != METADATA)
        return sorted((source for source in found if source), key=lambda source: source.symbol)

    def source(self, symbol: str) -> Source | None:
        """Find one symbol. If the name of its current bars was lost, take the most bars that are whole."""
        if source := self._source(slug(symbol)):
            return source
        folder = self.place / "symbols" / slug(symbol)
        found = [
            Source(symbol=symbol, place=folder / name, digest=name, bars=len(record.arrays["time"]), origin=str(folder))
            for name in folder.children()
            if name != METADATA and (record := read_record(folder / name))
        ]
        return max(found, key=lambda source: source.bars, default=None)

    def put(self, bars: Bars) -> Source:
        """Store a symbol's bars in place of any that it had."""
        folder, digest = self.place / "symbols" / slug(bars.symbol), bars.digest
        if read_record(folder / digest) is None:
            variables = {name: (("bar",), values) for name, values in bars.columns.items()}
            write_record(folder / digest, {**bars.attrs, **recorded_notes(bars.notes)}, variables)
        current = {"symbol": bars.symbol, "digest": digest, "bars": len(bars), "origin": bars.origin}
        if (read_attrs(folder) or {}).get("digest") != digest:
            write_record(folder, {**current, "version": VERSION})
        for stale in set(folder.children()) - {METADATA, digest}:
            (folder / stale).remove()
        return Source(symbol=bars.symbol, place=folder / digest, digest=digest, bars=len(bars), origin=bars.origin)

    def merge(self, bars: Bars, check: Callable[[Bars, Bars], None] | None = None) -> Source:
        """Add bars to a symbol's stored ones, after any ``check`` of both. A new bar replaces one at the same time."""
        source = self.source(bars.symbol)
        if source is None or source.digest == bars.digest:
            return self.put(bars)
        old = source.load()
        if check:
            check(old, bars)
        if len(bars) == 1 or (len(bars) < FEW_BARS and bars.length % old.length == 0 and bars.length < DAY):
            bars = replace(bars, length=old.length)  # too few to show their own
        if old.length != bars.length or old.columns.keys() != bars.columns.keys():
            raise StoredBarsError(
                f"The new bars ({_kind(bars)}) are unlike those in {self.place} ({_kind(old)}). Read them alike, "
                "or start afresh with 'wismc ingest --replace'."
            )
        again = np.isin(old.time, bars.time)
        if not are_one_instrument(old.price[again], bars.price[np.isin(bars.time, old.time)]):
            raise StoredBarsError(
                f"The new bars are for times that {self.place} has, but their prices move unlike the stored ones, as "
                "another instrument's would. Check the symbol, or start afresh with 'wismc ingest --replace'."
            )
        kept, bars = (
            old.take(~again),
            replace(bars, breaks=tuple(sorted({*old.breaks, *bars.breaks})), at_end=bars.at_end or old.at_end),
        )
        both = {name: np.concatenate([kept.columns[name], values]) for name, values in bars.columns.items()}
        return self.put(replace(bars, **both).take(np.argsort(both["time"], kind="stable")))  # type: ignore[arg-type]

    def drop(self, symbol: str) -> None:
        """Delete a symbol. Its metadata goes first, so that a killed deletion leaves no half of it."""
        folder = self.place / "symbols" / slug(symbol)
        (folder / METADATA).remove()
        for name in folder.children():
            (folder / name / METADATA).remove()
        folder.remove()

    def _source(self, name: str) -> Source | None:
        folder = self.place / "symbols" / name
        if not (attrs := read_attrs(folder)):
            return None
        return Source(
            symbol=attrs["symbol"],
            place=folder / attrs["digest"],
            digest=attrs["digest"],
            bars=attrs["bars"],
            origin=attrs["origin"],
        )


def _kind(bars: Bars) -> str:
    volume, zone = ("with" if values is not None else "without" for values in (bars.volume, bars.offset))
    return f"{duration_text(bars.length)}, {volume} volume, {zone} a time zone"


def is_store(place: Location) -> bool:
    """Whether an input is a zarr store, and not a file or a folder of files."""
    return place.url.endswith(".zarr") or (not place.is_web and (place / METADATA).exists())
