"""The run store: its manifest, and each symbol's records. ``docs/stores.md`` gives the format."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from wismc_dist.errors import InputError
from wismc_dist.market.failures import Failure
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import slug
from wismc_dist.storage.records import (
    METADATA,
    Record,
    Variables,
    check_format,
    read_attrs,
    read_record,
    write_record,
)
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-run", 2
STORE_NAME, MARKET_NAME, BACKTEST_NAME = "run.zarr", "market.zarr", "backtest.zarr"


@dataclass(frozen=True)
class Entry:
    """A symbol's data hash, and the names of its records."""

    symbol: str
    data: str
    folder: str
    fits: dict[str, str] = field(hash=False)  # by series
    analysis: str


@dataclass(frozen=True)
class Manifest:
    """One job, and the symbols that it covers."""

    job: dict[str, Any]
    entries: list[Entry]
    failures: list[Failure]
    time: str
    version: str = VERSION
    drift: dict[str, dict[str, Any]] = field(default_factory=dict)  # in a refit: status and flags, by symbol and series
    waiting: dict[str, str] = field(default_factory=dict)  # in a refit: the flags of symbols that are too short
    refused: dict[str, str] = field(
        default_factory=dict
    )  # in a refit: a hash of the data of symbols that would not fit

    @classmethod
    def parse(cls, stored: dict[str, Any]) -> "Manifest":
        """Read a manifest from its JSON."""
        entries, failures = [Entry(**row) for row in stored["entries"]], [Failure(*row) for row in stored["failures"]]
        nightly = (stored.get(key, {}) for key in ("drift", "waiting", "refused"))
        return cls(stored["job"], entries, failures, stored["time"], stored["version"], *nightly)


@dataclass(frozen=True)
class RunStore:
    """A run store, with the job that it finished and the job that it has begun. Either may be absent."""

    place: Location
    finished: Manifest | None = None
    begun: Manifest | None = None

    @classmethod
    def at(cls, folder: Location) -> "RunStore":
        """Read the store in a run folder, which need not exist yet."""
        place = folder / STORE_NAME
        if (attrs := read_attrs(place)) is None:
            return cls(place)
        check_format(place, attrs, KIND, FORMAT)
        return cls(place, *(attrs.get(key) and Manifest.parse(attrs[key]) for key in ("finished", "begun")))

    def begin(self, manifest: Manifest | None) -> None:
        """Record the job that is under way, or that none is. A finished job stays readable meanwhile."""
        write_record(self.place / "symbols", {})
        write_record(self.place, (read_attrs(self.place) or {}) | self._attrs(self.finished, manifest))

    def finish(self, manifest: Manifest, grid: Variables) -> None:
        """Declare a job finished, then drop the symbols' folders that it does not use."""
        write_record(self.place, self._attrs(manifest, None), grid)
        used = {entry.folder for entry in manifest.entries} | {METADATA}
        for folder in set((self.place / "symbols").children()) - used:
            (self.place / "symbols" / folder).remove()

    @staticmethod
    def _attrs(finished: Manifest | None, begun: Manifest | None) -> dict[str, Any]:
        manifests = {"finished": finished and asdict(finished), "begun": begun and asdict(begun)}
        return {"kind": KIND, "format": FORMAT, "version": VERSION, **manifests}


@dataclass(frozen=True)
class SymbolStore:
    """One symbol's records: its series, batches of ACFs, a fit for each series, and their analysis."""

    run: Location
    entry: Entry

    @property
    def place(self) -> Location:
        """The symbol's group, which is itself the record of its series."""
        return self.run / "symbols" / self.entry.folder

    @property
    def page(self) -> Location:
        """The symbol's page of the report."""
        return self.run.parent / "stocks" / f"{slug(self.entry.symbol)}.html"

    @property
    def symbol(self) -> str:
        """The symbol's name."""
        return self.entry.symbol

    @property
    def parameters(self) -> dict[str, Any]:
        """What joins the symbol's chains."""
        return self.analysis()["process"]

    @property
    def seasonal(self) -> bool:
        """Whether the symbol's model is seasonal."""
        return bool(self.series().attrs.get("seasonal"))

    def series(self, *names: str) -> Record:
        """Read some of the series, with the facts about the data."""
        if (record := read_record(self.place, names)) is None:
            raise self._damaged(self.place)
        return record

    def batches(self, series: str) -> Iterator[Location]:
        """List the places of a series' batches, whole or not."""
        return (self.place / name for name in self.place.children() if name.startswith(f"acf-{series}-"))

    def fit(self, series: str) -> dict[str, Any]:
        """Read a series' result."""
        if series not in self.entry.fits:
            raise InputError(f"{self.entry.symbol} has no model of {series}, only of {', '.join(self.entry.fits)}.")
        return self.attrs(self.place / self.entry.fits[series])

    def analysis(self) -> dict[str, Any]:
        """Read the joint model, and its comparison with the market."""
        return self.attrs(self.place / self.entry.analysis)

    def attrs(self, place: Location) -> dict[str, Any]:
        """Read one of the symbol's records that has no arrays."""
        if (attrs := read_attrs(place)) is None:
            raise self._damaged(place)
        return attrs

    @staticmethod
    def _damaged(place: Location) -> InputError:
        return InputError(f"{place} is missing or damaged. Run the calibration again: it redoes only that part.")
