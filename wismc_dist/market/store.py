"""The market store: each symbol's clean bars as chunked zarr arrays.

``symbols/<slug>`` names the symbol's current bars, which lie below it under their hash and that of any ranges. New
bars are written beside the old before that name moves, so a killed update leaves the old ones whole.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from wismc_dist.errors import DamageError, InputError
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.durations import duration_text
from wismc_dist.market.lists.split_list import Split
from wismc_dist.market.notes import parse_notes, recorded_notes
from wismc_dist.market.plausibility import are_one_instrument
from wismc_dist.market.ranges import with_range_columns, with_ranges_from, without_empty_ranges
from wismc_dist.market.splits import adjusted, splits_of, unadjusted, with_applied
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import slug
from wismc_dist.storage.records import METADATA, check_format, read_attrs, read_record, write_record
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-market", 3
_FORMAT_WITHOUT_RANGES = 1  # which a store keeps for as long as it can, so that every release reads it
FEW_BARS = 20  # fewer may not show their own length


class StoredBarsError(InputError):
    """A symbol's stored bars cannot be read, or added to."""


class DamagedBarsError(StoredBarsError, DamageError):
    """A symbol's stored bars fail their checksums."""


@dataclass(frozen=True)
class Source:
    """Where a symbol's bars are stored, their hashes, and the span of them to use (all, if none)."""

    symbol: str
    place: Location
    digest: str
    bars: int
    origin: str = ""
    span: tuple[int, int] | None = None
    ranges: str = ""  # a hash of the open, high and low, which ``digest`` leaves out. It is "" if none is known.
    splits: tuple[Split, ...] = ()  # for which to adjust the stored bars

    def adjusted_for(self, splits: Iterable[Split] | None) -> "Source":
        """Return the source of the same bars adjusted for those of some splits that are its own, with their hashes."""
        if not (own := splits_of(self.symbol, splits)):
            return self
        bars = (source := replace(self, splits=own)).load()
        return replace(source, digest=bars.digest, ranges=bars.ranges_digest)

    def load(self) -> Bars:
        """Read the bars."""
        if (record := read_record(self.place)) is None:
            raise DamagedBarsError(
                f"The bars at {self.place} are missing or damaged. Store them again with 'wismc ingest --replace'."
            )
        notes = parse_notes(record.attrs)
        bars = Bars.of_columns(self.symbol, record.arrays, record.attrs, notes=notes, origin=self.origin)
        bars = adjusted(bars, self.splits)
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
        store = cls(place)
        if not cls.check_place(place):
            write_record(place / "symbols", {})
            has_ranges = any(source.ranges for source in store.sources())  # if only the root was lost
            store._declare(FORMAT if has_ranges else _FORMAT_WITHOUT_RANGES)
        return store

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
        found = []
        for name in folder.children():
            if name != METADATA and (record := read_record(folder / name)):
                digest, _, ranges = name.partition("-")
                count = len(record.arrays["time"])
                found.append(
                    Source(symbol, folder / name, digest=digest, ranges=ranges, bars=count, origin=str(folder))
                )
        return max(found, key=lambda source: (source.bars, bool(source.ranges)), default=None)

    def allow_ranges(self) -> None:
        """Raise the store's format. An earlier release then asks to be upgraded, and does not take bars for damaged."""
        if (attrs := read_attrs(self.place)) and attrs["format"] < FORMAT:
            self._declare(FORMAT)

    def put(self, bars: Bars) -> Source:
        """Store a symbol's bars in place of any that it had."""
        folder, digest, ranges = self.place / "symbols" / slug(bars.symbol), bars.digest, bars.ranges_digest
        place = folder / _record_name(digest, ranges)
        if ranges:
            self.allow_ranges()
        if read_record(place) is None:
            variables = {name: (("bar",), values) for name, values in without_empty_ranges(bars).columns.items()}
            write_record(place, {**bars.attrs, **recorded_notes(bars.notes)}, variables)
        named = read_attrs(folder) or {}
        if (named.get("digest"), named.get("ranges", "")) != (digest, ranges):
            current = {"symbol": bars.symbol, "digest": digest, "bars": len(bars), "origin": bars.origin}
            write_record(folder, {**current, **({"ranges": ranges} if ranges else {}), "version": VERSION})
        for stale in set(folder.children()) - {METADATA, place.name}:
            (folder / stale).remove()
        return Source(bars.symbol, place, digest=digest, ranges=ranges, bars=len(bars), origin=bars.origin)

    def merge(self, bars: Bars, check: Callable[[Bars, Bars], None] | None = None) -> Source:
        """Add bars to a symbol's stored ones, after any ``check`` of both. A new bar replaces one at the same time.

        If it has no range, and repeats the stored bar's price, it keeps the stored range.
        """
        if (source := self.source(bars.symbol)) is None:
            return self.put(bars)
        if source.digest == bars.digest:
            with suppress(DamagedBarsError):  # which these bars mend
                bars = with_ranges_from(bars, source.load()) if source.ranges and not bars.has_range.all() else bars
            return self.put(bars)
        stored = source.load()
        old, splits = unadjusted(stored), with_applied((), stored)  # new bars come as they were traded
        if check:
            check(old, bars)
        if len(bars) == 1 or (len(bars) < FEW_BARS and bars.length % old.length == 0 and bars.length < DAY):
            bars = replace(bars, length=old.length)  # too few to show their own
        if old.length != bars.length or old.core_columns.keys() != bars.core_columns.keys():
            raise StoredBarsError(
                f"The new bars ({_kind(bars)}) are unlike those in {self.place} ({_kind(old)}). Read them alike, "
                "or start afresh with 'wismc ingest --replace'."
            )
        _, again, repeats = np.intersect1d(old.time, bars.time, assume_unique=True, return_indices=True)
        if not are_one_instrument(old.price[again], bars.price[repeats]):
            raise StoredBarsError(
                f"The new bars are for times that {self.place} has, but their prices move unlike the stored ones, as "
                "another instrument's would. Check the symbol, or start afresh with 'wismc ingest --replace'."
            )
        if old.high is not None or bars.high is not None:
            old, bars = with_range_columns(old), with_range_columns(with_ranges_from(bars, old))
        kept = old.take(np.delete(np.arange(len(old)), again))
        bars = replace(bars, breaks=tuple(sorted({*old.breaks, *bars.breaks})), at_end=bars.at_end or old.at_end)
        both = {name: np.concatenate([kept.columns[name], values]) for name, values in bars.columns.items()}
        merged = replace(bars, **both).take(np.argsort(both["time"], kind="stable"))  # type: ignore[arg-type]
        return self.put(adjusted(merged, splits))

    def drop(self, symbol: str) -> None:
        """Delete a symbol. Its metadata goes first, so that a killed deletion leaves no half of it."""
        folder = self.place / "symbols" / slug(symbol)
        (folder / METADATA).remove()
        for name in folder.children():
            (folder / name / METADATA).remove()
        folder.remove()

    def _declare(self, store_format: int) -> None:
        write_record(self.place, {"kind": KIND, "format": store_format, "version": VERSION})

    def _source(self, name: str) -> Source | None:
        folder = self.place / "symbols" / name
        if not (attrs := read_attrs(folder)):
            return None
        ranges = attrs.get("ranges", "")
        return Source(
            symbol=attrs["symbol"],
            place=folder / _record_name(attrs["digest"], ranges),
            digest=attrs["digest"],
            ranges=ranges,
            bars=attrs["bars"],
            origin=attrs["origin"],
        )


def _record_name(digest: str, ranges: str) -> str:
    return f"{digest}-{ranges}" if ranges else digest


def _kind(bars: Bars) -> str:
    volume, zone = ("with" if values is not None else "without" for values in (bars.volume, bars.offset))
    return f"{duration_text(bars.length)}, {volume} volume, {zone} a time zone"


def is_store(place: Location) -> bool:
    """Whether an input is a zarr store, and not a file or a folder of files."""
    return place.url.endswith(".zarr") or (not place.is_web and (place / METADATA).exists())
