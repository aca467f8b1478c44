"""A refit's history of parameters and MAPE, which outlives the runs, and the drift that it shows."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.evaluation.fit_result import FitResult
from wismc_dist.jobs.settings import Cell
from wismc_dist.runs.dated_runs import number_of
from wismc_dist.runs.store import Drift, DriftStatus
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text

COLUMNS = "run", "symbol", "series", *Cell._fields, "mape", "mape_se", "status", "flags", "last"
Row = dict[str, str]
_RECENT_RUNS = 10
_MAPE_RISE, _MAPE_POINTS = 1.25, 2.0


class History:
    """The rows of ``history.csv`` up to the latest complete run, by symbol and series."""

    def __init__(self, folder: Location, latest: str | None) -> None:
        self.place = folder / "history.csv"
        self.tracks: dict[tuple[str, str], list[Row]] = defaultdict(list)
        try:
            for row in csv.DictReader(io.StringIO((self.place.read() or b"").decode("utf-8-sig"))):
                if float(row["mape"]) >= 0 and number_of(row["run"]) <= number_of(latest):
                    self.tracks[row["symbol"], row["series"]].append(
                        {key: ({"last": ""} | row)[key] for key in COLUMNS}
                    )
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.place} is damaged. Restore it, or move it away to start a new history.") from None

    @property
    def runs(self) -> set[str]:
        """The runs that were completed."""
        return {row["run"] for track in self.tracks.values() for row in track}

    def add(self, run: str, result: FitResult, *, last: str, refitted: bool, flagged: Sequence[str]) -> Drift:
        """Record a result, and return its status and its flags, which include those it was ``flagged`` with.

        ``last`` says where the result's data ends.
        """
        symbol = as_text(result.symbol)
        track = self.tracks[symbol, result.series]
        cell = {"states": str(result.states), "decay": str(result.decay), "levels": str(result.levels)}
        changes = [
            f"{axis} {track[-1][axis]} to {now}" for axis, now in cell.items() if track and track[-1][axis] != now
        ]
        status: DriftStatus = "unchanged" if not refitted else "new" if not track else "moved" if changes else "kept"
        flags = [f"parameters moved: {', '.join(changes)}"] if changes else []
        flags += [*_mape_flags(track, result), *flagged]
        track.append(
            {
                "run": run,
                "symbol": symbol,
                "series": result.series,
                **cell,
                "mape": f"{result.mape:.3f}",
                "mape_se": f"{result.mape_se:.3f}",
                "status": status,
                "flags": "; ".join(flags),
                "last": last,
            }
        )
        return {"status": status, "flags": flags}

    def frame(self) -> pd.DataFrame:
        """Return the rows, oldest first."""
        return pd.read_csv(io.StringIO(self._text()), converters=dict.fromkeys(("symbol", "flags", "last"), str))

    def write(self) -> None:
        """Replace the file."""
        self.place.write(self._text())

    def _text(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            sorted((row for track in self.tracks.values() for row in track), key=lambda row: number_of(row["run"]))
        )
        return text.getvalue()


def _mape_flags(track: list[Row], result: FitResult) -> Iterator[str]:
    """Flag a MAPE that exceeds its recent median by a quarter, by two points, and by three standard errors."""
    usual = median(float(row["mape"]) for row in track[-_RECENT_RUNS:]) if track else float("inf")
    if result.mape > max(_MAPE_RISE * usual, usual + _MAPE_POINTS, usual + 3 * result.mape_se):
        yield f"MAPE rose: {result.mape:.1f} against a usual {usual:.1f}"
