"""The run store: its manifest, and each symbol's records. ``docs/stores.md`` gives the format."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypedDict, cast

from wismc_dist.errors import DamageError, InputError
from wismc_dist.evaluation.fit_result import Scored
from wismc_dist.market.failures import Failure
from wismc_dist.runs.analysis import Analysis
from wismc_dist.runs.series_fit import SeriesFit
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

KIND, FORMAT = "wismc-run", 3
STORE_NAME, MARKET_NAME, BACKTEST_NAME = "run.zarr", "market.zarr", "backtest.zarr"
_BATCH_NAMES: dict[Scored, str] = {"chain": "acf", "paths": "acf-paths"}
DriftStatus = Literal["new", "kept", "moved", "unchanged"]  # "kept": refitted to the same cell; "unchanged": no refit


class Drift(TypedDict):
    """How a refit's result compares with those of earlier nights."""

    status: DriftStatus
    flags: list[str]


class Freshness(TypedDict):
    """Which session a symbol's forecasts are for."""

    session: str  # its date
    close: str  # its end, in ISO 8601
    status: Literal["fresh", "stale"]  # when the run was written


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A symbol's data hashes, and the names of its records."""

    symbol: str
    data: str
    folder: str
    fits: dict[str, str] = field(hash=False)  # by series
    analysis: str
    ranges: str = ""  # a hash of the bars' open, high and low, on which forecasts depend and calibrations do not


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """One job, and the symbols that it covers."""

    job: dict[str, Any]
    entries: list[Entry]
    failures: list[Failure]
    time: str
    version: str = VERSION
    # The rest are filled only by a refit.
    drift: dict[str, dict[str, Drift]] = field(default_factory=dict)  # by symbol and series
    waiting: dict[str, str] = field(default_factory=dict)  # by symbol: the flag of one that has too few days
    refused: dict[str, str] = field(default_factory=dict)  # by symbol: a hash of the data that would not fit
    freshness: dict[str, Freshness] = field(default_factory=dict)  # by symbol, if the job forecasts

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Manifest":
        """Read a manifest from its JSON."""
        return cls(
            job=stored["job"],
            entries=[Entry(**row) for row in stored["entries"]],
            failures=[Failure(symbol=symbol, reason=reason) for symbol, reason in stored["failures"]],
            time=stored["time"],
            version=stored["version"],
            drift=stored.get("drift", {}),
            waiting=stored.get("waiting", {}),
            refused=stored.get("refused", {}),
            freshness=stored.get("freshness", {}),
        )

    def recorded(self) -> dict[str, object]:
        """Return the fields as JSON."""
        return asdict(self) | {"failures": [(failure.symbol, failure.reason) for failure in self.failures]}

    @property
    def symbols(self) -> set[str]:
        """The symbols that had bars: those that were fitted, and in a refit those that waited or would not fit."""
        return {*(entry.symbol for entry in self.entries), *self.waiting, *self.refused}

    @property
    def reasons(self) -> dict[str, str]:
        """Why each symbol that failed did so."""
        return {failure.symbol: failure.reason for failure in self.failures}

    @property
    def lacking(self) -> dict[str, str]:
        """Why each of the job's symbols that has no model has none."""
        reasons = {symbol: f"It is {flag}." for symbol, flag in self.waiting.items()} | self.reasons
        return {symbol: reasons[symbol] for symbol in sorted(reasons.keys() - {own.symbol for own in self.entries})}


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
        finished = Manifest.parse(attrs["finished"]) if attrs.get("finished") else None
        begun = Manifest.parse(attrs["begun"]) if attrs.get("begun") else None
        return cls(place, finished=finished, begun=begun)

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
    def _attrs(finished: Manifest | None, begun: Manifest | None) -> dict[str, object]:
        manifests = {"finished": finished and finished.recorded(), "begun": begun and begun.recorded()}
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

    def series(self, *names: str) -> Record:
        """Read some of the series, with the facts about the data."""
        if (record := read_record(self.place, names)) is None:
            raise self._damaged(self.place)
        return record

    def batch(self, series: str, scored: Scored, contents: str) -> Location:
        """Return the place of a batch, given the hash of its contents."""
        return self.place / f"{_BATCH_NAMES[scored]}-{series}-{contents}"

    def batches(self, series: str, scored: Scored) -> list[Location]:
        """List the places of a series' batches, whole or not."""
        prefix = self.batch(series, scored, "").name
        return [self.place / name for name in self.place.children() if name.startswith(prefix)]

    def fit(self, series: str) -> SeriesFit:
        """Read a series' fit."""
        if series not in self.entry.fits:
            raise InputError(f"{self.entry.symbol} has no model of {series}, only of {', '.join(self.entry.fits)}.")
        return SeriesFit.parse(self.attrs(self.place / self.entry.fits[series]))

    def analysis(self) -> Analysis:
        """Read the joint model, and its comparison with the market."""
        return cast(Analysis, self.attrs(self.place / self.entry.analysis))

    def attrs(self, place: Location) -> dict[str, Any]:
        """Read one of the symbol's records that has no arrays."""
        if (attrs := read_attrs(place)) is None:
            raise self._damaged(place)
        return attrs

    @staticmethod
    def _damaged(place: Location) -> InputError:
        return DamageError(f"{place} is missing or damaged. Run the calibration again: it redoes only that part.")
