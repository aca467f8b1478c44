"""A refit's history of parameters and MAPE, which outlives the runs, and the drift that it shows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import hypot
from statistics import median
from typing import NamedTuple

import pandas as pd

from wismc_dist.evaluation.fit_result import FitResult
from wismc_dist.jobs.settings import Cell
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.dated_runs import number_of
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import Drift, DriftStatus

_RECENT_FITS, _FEWEST_FITS = 10, 3  # from which the usual MAPE is taken
_MAPE_RISE, _MAPE_POINTS = 1.25, 2.0


class HistoryRow(NamedTuple):
    """One run's result for a symbol and series."""

    run: str
    symbol: str
    series: str
    states: int
    decay: float
    levels: int
    mape: float
    mape_se: float
    status: str
    flags: str
    last: str  # the date on which the data ends; empty in format 1
    score: str = "chain"  # what the MAPE is of. Only the store has this column.


PUBLIC_COLUMNS = HistoryRow._fields[:-1]


class History:
    """The results of all complete runs, by symbol and series."""

    def __init__(self, table: pd.DataFrame | None = None) -> None:
        self.tracks: dict[tuple[str, str], list[HistoryRow]] = defaultdict(list)
        self.add(() if table is None else (HistoryRow(**row) for row in table.to_dict("records")))

    @property
    def runs(self) -> list[str]:
        """The runs that were completed, oldest first."""
        return sorted({row.run for track in self.tracks.values() for row in track}, key=number_of)

    def add(self, rows: Iterable[HistoryRow]) -> None:
        """Record results, which may be older than some that are recorded."""
        for row in rows:
            self.tracks[row.symbol, row.series].append(row)
        for track in self.tracks.values():
            track.sort(key=lambda row: number_of(row.run))

    def drift_of(self, result: FitResult, *, refitted: bool, flagged: Sequence[str]) -> Drift:
        """Compare a new result with the recorded ones. Its flags include those that it was ``flagged`` with."""
        track = self.tracks.get((result.symbol, result.series), [])
        changes = [
            f"{axis} {getattr(track[-1], axis)} to {getattr(result, axis)}"
            for axis in Cell._fields
            if track and getattr(track[-1], axis) != getattr(result, axis)
        ]
        status: DriftStatus = "unchanged" if not refitted else "new" if not track else "moved" if changes else "kept"
        moved = [f"parameters moved: {', '.join(changes)}"] if changes else []
        return {"status": status, "flags": [*moved, *_mape_flags(track, result), *flagged]}

    def frame(self) -> pd.DataFrame:
        """Return the rows, oldest first."""
        rows = (row for track in self.tracks.values() for row in track)
        return pd.DataFrame(sorted(rows, key=lambda row: number_of(row.run)), columns=HistoryRow._fields)


def rows_of(results: Results) -> Iterator[HistoryRow]:
    """Read a finished run's rows from its store."""
    for store in results.symbols():
        span = read_summary(store).span
        for series in store.entry.fits:
            result = store.fit(series).result
            drift = results.manifest.drift[store.symbol][series]
            yield HistoryRow(
                run=results.folder.name,
                symbol=store.symbol,
                series=series,
                states=result.states,
                decay=result.decay,
                levels=result.levels,
                mape=round(result.mape, 3),
                mape_se=round(result.mape_se, 3),
                status=drift["status"],
                flags="; ".join(drift["flags"]),
                last=span.last[:10] if span else "",
                score=result.score,
            )


def _mape_flags(track: Sequence[HistoryRow], result: FitResult) -> Iterator[str]:
    """Flag a MAPE that exceeds its recent median by a quarter, by two points, and by three standard errors.

    A result that was only copied is no more evidence, and one that was scored in another way is none.
    """
    recent = [row for row in track if row.status != "unchanged" and row.score == result.score][-_RECENT_FITS:]
    if len(recent) < _FEWEST_FITS:
        return
    usual, error = median(row.mape for row in recent), hypot(result.mape_se, median(row.mape_se for row in recent))
    if result.mape > max(_MAPE_RISE * usual, usual + _MAPE_POINTS, usual + 3 * error):
        yield f"MAPE rose: {result.mape:.1f} against a usual {usual:.1f}"
