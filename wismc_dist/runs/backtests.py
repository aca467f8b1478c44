"""A backtest's store. ``docs/stores.md`` gives the format."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, NotRequired, TypedDict, cast

from wismc_dist.errors import InputError
from wismc_dist.runs.nightly_pointer import POINTER_NAME
from wismc_dist.runs.store import BACKTEST_NAME, STORE_NAME
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import METADATA, check_format, read_attrs, write_record
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-backtest", 3
_EXCEPTIONS = "exceptions.csv"  # which format 2 did not write
_PATHS = "inputs", "positions"  # which may move, as long as what they hold stays the same
_OUTPUTS = "report.html", "summary.json", "forecasts.parquet", _EXCEPTIONS


class BacktestManifest(TypedDict):
    """One backtest, and the windows that it covers."""

    job: dict[str, Any]
    time: str  # when it began
    data: dict[str, str]  # by symbol: the hash of its bars
    folds: dict[str, list[str]]  # by symbol: the path of each window's forecasts, below ``symbols``
    finished: bool
    positions: NotRequired[str]  # in a backtest of books: their hash
    books: NotRequired[list[str]]  # and the path of each window's forecasts of them


@dataclass(frozen=True)
class BacktestStore:
    """The store in a backtest's folder, which need not exist yet."""

    folder: Location

    @property
    def place(self) -> Location:
        """The root group."""
        return self.folder / BACKTEST_NAME

    def manifest(self) -> BacktestManifest | None:
        """Return the stored manifest, or None if no backtest has begun here."""
        if (attrs := read_attrs(self.place)) is None:
            return None
        check_format(self.place, attrs, KIND, FORMAT)
        return cast(BacktestManifest, attrs)

    def digests(self) -> dict[str, str]:
        """Return the hash of each symbol's bars in the stored backtest, if there is one."""
        manifest = self.manifest()
        return manifest["data"] if manifest else {}

    def check_job(self, job: Mapping[str, Any], positions: str, overwrite: bool) -> None:
        """Refuse a folder that holds a run. Without ``overwrite``, refuse other files or another backtest too."""
        children, before = set(self.folder.children()), self.manifest()
        if children & {STORE_NAME, POINTER_NAME}:
            raise InputError(f"{self.folder} holds a calibration. Give the backtest an --out of its own.")
        if before is None and (foreign := children.intersection(_OUTPUTS)):
            self._refuse(f"a {min(foreign)} that is not from a backtest", overwrite)
        if before and _EXCEPTIONS in children and (read_attrs(self.place) or {})["format"] < FORMAT:
            self._refuse(f"an {_EXCEPTIONS} that is not from its backtest", overwrite)
        if before and before.get("positions", "") != positions:
            self._refuse("a different backtest (positions changed)", overwrite)
        stored = {"score": "chain", **before["job"]} if before else job  # format 2 had no other
        if keys := [key for key in job if key not in _PATHS and stored.get(key) != job[key]]:
            self._refuse(f"a different backtest ({', '.join(keys).replace('_', '-')} changed)", overwrite)

    def check_data(self, digests: Mapping[str, str | None], overwrite: bool) -> None:
        """Refuse to change a stored symbol's data. A hash of None says that the symbol would be dropped."""
        before = self.digests()
        if changed := [symbol for symbol, digest in digests.items() if before.get(symbol, digest) != digest]:
            self._refuse(f"a backtest of {changed[0]} on different data", overwrite)

    def write(self, manifest: BacktestManifest) -> None:
        """Record a backtest. Once it is finished, drop the windows that it does not use."""
        write_record(self.place / "symbols", {})
        write_record(self.place, {"kind": KIND, "format": FORMAT, "version": VERSION, **manifest})
        records = chain(*manifest["folds"].values(), manifest.get("books", ()))
        used = {record.partition("/")[0] for record in records} | {METADATA}
        for name in set((self.place / "symbols").children()) - used if manifest["finished"] else ():
            (self.place / "symbols" / name).remove()

    def _refuse(self, holding: str, overwrite: bool) -> None:
        if not overwrite:
            raise InputError(f"{self.folder} holds {holding}. Choose another --out, or replace it with --overwrite.")
