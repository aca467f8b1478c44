"""Reading a finished run back from its store."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from wismc_dist.errors import InputError
from wismc_dist.market.lists.books import named
from wismc_dist.model.chain.chain import Chain
from wismc_dist.runs.nightly_pointer import POINTER_NAME, latest_run
from wismc_dist.runs.series_fit import SeriesFit
from wismc_dist.runs.store import BACKTEST_NAME, STORE_NAME, Manifest, RunStore, SymbolStore
from wismc_dist.storage.location import Location


@dataclass(frozen=True)
class Results:
    """A run folder, and the job that it finished."""

    folder: Location
    manifest: Manifest

    @classmethod
    def open(cls, place: Location) -> "Results":
        """Open a finished run."""
        folder, store = find_run(place)
        if store.finished is None:
            raise InputError(
                f"The run in {folder} is not finished, and a partial grid is never ranked. "
                "Run the same command again to finish it."
            )
        return cls(folder, store.finished)

    def symbols(self) -> Iterator[SymbolStore]:
        """Go through the symbols' stores, by name."""
        return (SymbolStore(self.folder / STORE_NAME, entry) for entry in self.manifest.entries)

    def symbol(self, name: str | None) -> SymbolStore:
        """Find a symbol. In a run of one symbol, it need not be named."""
        stores = {store.entry.symbol: store for store in self.symbols()}
        if name is None and len(stores) == 1:
            return next(iter(stores.values()))
        if name in stores:
            return stores[name]
        if reason := self.manifest.reasons.get(str(name)):
            raise InputError(f"{name} failed in the run in {self.folder}: {reason}")
        choices = get_close_matches(name or "", stores, 8) or list(stores)[:8]
        problem = f"has no symbol {name!r}" if name else "has several symbols"
        raise InputError(f"The run in {self.folder} {problem}. Name the symbol, such as {', '.join(choices)}.")

    def some(self, names: str | Iterable[str] | None) -> list[SymbolStore]:
        """Find some symbols, which one text may list with commas, in the order of their names. By default, all."""
        wanted = {*filter(None, map(str.strip, names.split(",")))} if isinstance(names, str) else {*(names or ())}
        stores = {store.symbol: store for store in self.symbols()}
        return [stores.get(name) or self.symbol(name) for name in sorted(wanted or stores)]

    def left_out(self) -> list[str]:
        """Warn that a result for all the run's stocks lacks those that have no model."""
        lacking = self.manifest.lacking
        return [f"The run has no model of {named(lacking)}, so they are left out."] if lacking else []

    def fits(self) -> Iterator[SeriesFit]:
        """Go through the fit of each symbol and series."""
        return (store.fit(series) for store in self.symbols() for series in store.entry.fits)


def find_run(place: Location) -> tuple[Location, RunStore]:
    """Return the run folder and its store, given either, or given a refit's folder for its latest run."""
    folder = place.parent if place.name in (STORE_NAME, POINTER_NAME) else place
    folder = folder / latest if (latest := latest_run(folder)) else folder
    store = RunStore.at(folder)
    if not (store.finished or store.begun):
        if (folder / BACKTEST_NAME).exists():
            raise InputError(
                f"{folder} holds a backtest, not a run. Its command again finishes it and redraws its report."
            )
        raise InputError(f"There is no run in {folder}. Give the folder that 'wismc calibrate --out' wrote.")
    return folder, store


def load_chain(store: SymbolStore, series: str) -> Chain:
    """Rebuild a series' fitted chain."""
    stored = store.fit(series).model
    record = store.series(series)
    return Chain.parse(stored, record.arrays[series][: record.attrs["fitted"]])
