"""The files whose paths in a nightly folder never change: the morning page, and the tables beside it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from wismc_dist.errors import DamageError, StoreError
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.nightly.books import BooksTonight
from wismc_dist.nightly.morning import Morning, SymbolMorning
from wismc_dist.portfolio.tables import RISK_KEYS
from wismc_dist.runs.forecasts import FILES, FRESHNESS_COLUMNS, Row, columns_of, export_rows, published
from wismc_dist.storage.exports import export
from wismc_dist.storage.location import Location

PAGE_NAME = "morning.html"
PAGE_MARK = "wismc-dist morning page"  # which the page gives as its generator
_COLUMNS_MARK = {"symbol", *FRESHNESS_COLUMNS, "run"}  # no other file of this package has them all
_BOOKS, _BOOK_HISTORY = "book_risk.csv", "book_history.csv"
_BOOK_ENDING = "status", "run", "reason"  # their last columns
MorningRenderer = Callable[[Morning | None], str]  # None for a job that has stopped forecasting


@dataclass(frozen=True)
class MorningFiles:
    """Writes each file atomically. One that is held open, or is a user's own, is left alone and reported."""

    folder: Location
    render: MorningRenderer
    overwrite: bool

    def write(self, morning: Morning) -> dict[str, str]:
        """Write the CSV files, and then the page. Return why any was not written, by its name."""
        forecasts = *columns_of("forecasts", in_refit=True), "horizon_name", "run", "reason"
        curves = *columns_of("curve", in_refit=True), "run"
        unwritten = self._replace(
            FILES["forecasts"], lambda place: export_rows(place, forecasts, partial(_forecast_rows, morning))
        )
        unwritten |= self._replace(
            FILES["curve"], lambda place: export_rows(place, curves, partial(_curve_rows, morning))
        )
        unwritten |= self._write_books(morning.books) if morning.books else self._withdraw([_BOOKS])
        page = self.render(replace(morning, unwritten=unwritten))
        return unwritten | self._replace(PAGE_NAME, lambda place: export(place, page))

    def withdraw(self) -> dict[str, str]:
        """Delete our CSV files, and have our page say that the job has no forecasts. Return what went wrong."""
        return self._withdraw([*FILES.values(), _BOOKS, PAGE_NAME])

    def _write_books(self, books: BooksTonight) -> dict[str, str]:
        """Give every book a row, with or without figures, so that no filter loses it."""
        rows = [own.row() for own in books.published]
        rows += [{"book": book, "status": "failed", "reason": reason} for book, reason in books.failures.items()]
        unwritten = self._replace(_BOOKS, partial(_export_books, rows=rows))
        if books.history.forecasts:
            unwritten |= self._replace(_BOOK_HISTORY, partial(_export_books, rows=list(books.history.rows())))
        return unwritten

    def _withdraw(self, names: list[str]) -> dict[str, str]:
        unwritten = {}
        for name in sorted({*names} & set(self.folder.children())):
            place = self.folder / name
            try:
                if _is_ours(place) and name == PAGE_NAME:
                    export(place, self.render(None))
                elif _is_ours(place):
                    place.remove()
            except StoreError as error:
                unwritten[name] = f"{name} may still hold old forecasts. {error}"
        return unwritten

    def _replace(self, name: str, write: Callable[[Location], None]) -> dict[str, str]:
        place = self.folder / name
        try:
            if not (self.overwrite or _is_vacant(place) or _is_ours(place)):
                remedy = "Move it away, or set overwrite = true in the job file."
                return {name: f"{place} was not written by a refit, so it is left as it is. {remedy}"}
            write(place)
        except (StoreError, DamageError) as error:
            return {name: f"{name} is out of date. {error}"}
        return {}


def _is_vacant(place: Location) -> bool:
    return place.kind() != "folder" and not place.read()


def _is_ours(place: Location) -> bool:
    """Know our files by how they begin, which survives being saved again by an editor or a spreadsheet."""
    start = (place.read() or b"")[:2000].decode(errors="replace") if place.kind() == "file" else ""
    if place.name == PAGE_NAME:
        return PAGE_MARK in start
    header = re.findall(r"[\w.]+", start.partition("\n")[0])
    if place.name in (_BOOKS, _BOOK_HISTORY):
        return header[:2] == ["book", "time"] and {*_BOOK_ENDING}.issubset(header)
    return header[:2] == ["symbol", "time"] and _COLUMNS_MARK.issubset(header)


def _export_books(place: Location, rows: list[Row]) -> None:
    columns = [*RISK_KEYS, *(name for row in rows for name in row if name not in _BOOK_ENDING), *_BOOK_ENDING]
    export_rows(place, columns, lambda: [rows])


def _about(morning: Morning, own: SymbolMorning) -> Row:
    return {
        "symbol": own.symbol,
        "session": own.freshness["session"] if own.freshness else None,
        "status": own.status,
        "run": morning.run.folder.name if morning.run else None,
    }


def _forecast_rows(morning: Morning) -> Iterator[list[Row]]:
    """Give every symbol a row for each horizon, with or without figures, so that no filter loses it."""
    for own in morning.symbols:
        rows = [row | {"horizon_name": forecast.name} for row, forecast in zip(own.rows, own.forecasts, strict=True)]
        rows = rows or [{"horizon_name": name, "closes": Horizon.parse(name).closes} for name in morning.horizons]
        yield [row | _about(morning, own) | {"reason": own.reason} for row in rows]


def _curve_rows(morning: Morning) -> Iterator[list[Row]]:
    if run := morning.run:
        stores = {store.symbol: store for store in run.symbols()}
        for own in morning.symbols:
            if own.rows:
                about = _about(morning, own)
                yield [row | about for row in published(run, stores[own.symbol])["curve"]]
