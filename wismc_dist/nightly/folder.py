"""A nightly job's folder. Its record is ``history.zarr`` and the finished runs, and the rest is made from those."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

from wismc_dist.errors import DamageError, InputError, StoreError
from wismc_dist.nightly.forecast_history import ForecastHistory, score_track
from wismc_dist.nightly.history import History, rows_of
from wismc_dist.nightly.history_csv import FITS_NAME, FORECASTS_NAME, export_fits, export_forecasts, import_tables
from wismc_dist.nightly.history_store import HistoryStore, Tables
from wismc_dist.runs.dated_runs import DatedRuns
from wismc_dist.runs.nightly_pointer import POINTER_NAME, point_at, pointed_run
from wismc_dist.runs.results import Results
from wismc_dist.storage.exports import export
from wismc_dist.storage.location import Location

HistoryRenderer = Callable[[History, ForecastHistory], str]


@dataclass
class NightlyFolder:
    """The histories of a folder, with every finished run in them."""

    place: Location
    history: History
    forecasts: ForecastHistory
    unsaved: bool  # whether ``history.zarr`` lacks some of this, or is damaged
    repairs: list[str] = field(default_factory=list)  # what was found amiss, to tell the user

    @classmethod
    def read(cls, place: Location) -> "NightlyFolder":
        """Read the histories, from their CSV files if there is no store, and add the runs that they lack."""
        runs, stored = DatedRuns(place), HistoryStore(place).read()
        tables = stored.tables if stored else _imported(place)
        folder = cls(place, History(tables.fits), ForecastHistory(tables.forecasts), not (stored and stored.intact))
        recorded = set(folder.history.runs)
        with_forecasts = recorded if stored else folder.forecasts.runs - set(folder.history.runs[-1:])
        for name in runs.ours(recorded):
            if (name not in recorded or name not in with_forecasts) and (results := runs.finished(name)):
                folder._adopt(results, is_recorded=name in recorded)
        if folder.history.runs and tables.fits is None:
            folder.repairs.append(f"{place} had no history, so it starts again from the runs that are kept.")
        return folder

    @property
    def runs(self) -> DatedRuns:
        """The dated runs."""
        return DatedRuns(self.place)

    @property
    def newest(self) -> str | None:
        """The name of the last run that was completed, which may have gone since."""
        return next(reversed(self.history.runs), None)

    def latest(self) -> Results | None:
        """Open the newest complete run that is still there."""
        return next(filter(None, map(self.runs.finished, reversed(self.history.runs))), None)

    def check_pointer(self) -> None:
        """Note it if the pointer does not name the newest run, or that run has gone."""
        if self.newest and not self.runs.finished(self.newest):
            self.repairs.append(f"The latest run, {self.newest}, is gone or damaged, so a new one takes its place.")
        elif self.newest and pointed_run(self.place) != self.newest:
            self.repairs.append(f"{self.place / POINTER_NAME} did not name the latest run, and was written again.")

    def record(self, results: Results) -> None:
        """Add tonight's finished run, whose forecasts have been added already."""
        self.history.add(rows_of(results))
        self.unsaved = True

    def save(self) -> None:
        """Bring the store up to date."""
        if self.unsaved and self.history.runs:
            HistoryStore(self.place).write(Tables(self.history.frame(), self.forecasts.frame()))
            self.unsaved = False

    def publish(self, latest: Results, render: HistoryRenderer) -> None:
        """Store the histories, point at the latest run, and write the exports."""
        self.save()
        if pointed_run(self.place) != latest.folder.name:
            point_at(self.place, latest.folder.name, latest.manifest.time)
        with self.exporting():
            export(self.place / "history.html", render(self.history, self.forecasts))
        for write, table in (export_fits, self.history.frame()), (export_forecasts, self.forecasts.frame()):
            with self.exporting():
                if len(table):
                    write(self.place, table)

    def exporting(self) -> AbstractContextManager[None]:
        """Leave an export that cannot be written, as when a spreadsheet holds it open, to the next refit."""
        return self._may_wait("An export is out of date, but the history is stored.")

    def prune(self, keep: int) -> None:
        """Delete the old runs. One whose file is held open waits for the next refit."""
        with self._may_wait("An old run is not yet deleted."):
            self.runs.prune(keep, set(self.history.runs))

    @contextmanager
    def _may_wait(self, warning: str) -> Iterator[None]:
        try:
            yield
        except StoreError as error:
            if not error.cause:  # which only a file system's refusal has, and a lost lock does not
                raise
            self.repairs.append(f"{warning} {error}")

    def _adopt(self, results: Results, is_recorded: bool) -> None:
        try:
            rows = [] if is_recorded else list(rows_of(results))
            for store in results.symbols():
                if track := score_track(store, results.manifest.job, self.forecasts.tracks.get(store.symbol)):
                    self.forecasts.add(track)
        except DamageError as error:
            self.repairs.append(
                f"The run {results.folder.name} is kept, but could not be added to the history: {error}"
            )
            return
        self.history.add(rows)
        self.unsaved = True


def _imported(place: Location) -> Tables:
    runs, store = DatedRuns(place), HistoryStore(place)
    finished = filter(None, map(runs.finished, runs.ours()))
    tables = import_tables(place, {run.folder.name: {own.symbol for own in run.symbols()} for run in finished})
    if store.was_written and tables.fits is None:
        raise InputError(
            f"Both copies in {store.place} are damaged, and there is no {FITS_NAME} to rebuild them from. Restore the "
            f"store, or {FITS_NAME} and {FORECASTS_NAME}. Or move the store away, to start again from the kept runs."
        )
    return tables
