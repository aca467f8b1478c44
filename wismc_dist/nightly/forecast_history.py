"""A refit's published forecasts, each scored once its outcome is known. They outlive the runs."""

import io
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.evaluation.forecast_tests import too_many
from wismc_dist.evaluation.outcomes import OUTCOMES, outcomes_of
from wismc_dist.jobs.forecast_request import FORECAST_KEYS, ForecastRequest, percent
from wismc_dist.runs.dated_runs import number_of
from wismc_dist.runs.days import read_days
from wismc_dist.runs.forecasts import published
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import as_text

_LEVELS = {f"var_{percent(level)}": level for level in ForecastRequest().confidence}
_RECENT = 250  # outcomes on which a VaR is judged
_UNLIKELY = 0.01  # a VaR is flagged if a right one would break so often with less than this chance


class ForecastHistory:
    """The rows of ``forecast_history.csv`` up to the latest complete run."""

    def __init__(self, folder: Location, latest: str | None) -> None:
        self.place, self.tracks = folder / "forecast_history.csv", dict[str, pd.DataFrame]()
        try:
            if text := self.place.read():
                texts = dict.fromkeys(("run", "symbol", "time", "until"), str)
                rows = pd.read_csv(io.BytesIO(text), dtype=texts, keep_default_na=False, na_values="").fillna(
                    {"until": ""}
                )
                rows = rows[rows["run"].map(number_of) <= number_of(latest)]
                self.tracks = dict(iter(rows.astype(dict.fromkeys([*OUTCOMES, *_LEVELS], float)).groupby("symbol")))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.place} is damaged. Restore it, or move it away to start a new history.") from None

    def add(self, run: str, results: Results, store: SymbolStore) -> list[str]:
        """Score a symbol's waiting forecasts on the run's bars, record the run's own, and return any flags."""
        symbol = as_text(store.symbol)
        parts = [_scored(self.tracks[symbol], store)] if symbol in self.tracks else []
        if rows := published(results, store)["forecasts"]:
            new = pd.DataFrame([{"run": run, **row, "symbol": symbol, "until": ""} for row in rows])
            parts.append(
                new.astype({key: float for key in new if key.startswith("volume")}).assign(
                    **dict.fromkeys(OUTCOMES, np.nan)
                )
            )
        if not parts:
            return []
        self.tracks[symbol] = pd.concat(parts).drop_duplicates(list(FORECAST_KEYS[:3]))
        return [
            f"VaR breaks too often: the {100 * row['confidence']:g}% one over {row['horizon']:,} bars, "
            f"{row['breaks']} times in {row['outcomes']}"
            for row in coverage(self.tracks[symbol])
            if row["too_often"]
        ]

    def frame(self) -> pd.DataFrame:
        """Return all the rows, oldest first."""
        if not self.tracks:
            return pd.DataFrame(columns=["run", *FORECAST_KEYS, *OUTCOMES])
        rows = pd.concat(self.tracks[symbol] for symbol in sorted(self.tracks))
        return rows.sort_values("run", key=lambda runs: runs.map(number_of), kind="stable", ignore_index=True)

    def write(self) -> None:
        """Replace the file, if there is anything to put in it."""
        if self.tracks:
            self.place.write(self.frame().to_csv(index=False, lineterminator="\n"))


def coverage(track: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Count the breaks of each horizon's VaR, in the recent outcomes that do not overlap."""
    for horizon, rows in track.dropna(subset="log_return").groupby("horizon"):
        kept, free = [], -np.inf
        for row in rows.to_dict("records"):
            if _time(row["time"]) >= free:
                kept.append(row)
                free = _time(row["until"])
        for column, level in _LEVELS.items():
            breaks = [-row["log_return"] > row[column] for row in kept[-_RECENT:]]
            counts = {"breaks": sum(breaks), "outcomes": len(breaks)}
            too_often = too_many(sum(breaks), len(breaks), 1 - level) < _UNLIKELY
            yield {"horizon": horizon, "confidence": level, **counts, "too_often": too_often}


def _scored(track: pd.DataFrame, store: SymbolStore) -> pd.DataFrame:
    waiting = np.flatnonzero(track["log_return"].isna())
    data, times = read_days(store)[0], np.array([_time(text) for text in track["time"].iloc[waiting]], np.int64)
    waiting, rows = (
        waiting[found := np.isin(times, data.bars.time)],
        data.rows[np.searchsorted(data.bars.time, times[found])],
    )
    horizons, inside = track["horizon"].to_numpy()[waiting], np.cumsum(~data.days.when.opens)
    last = np.searchsorted(inside[data.rows], inside[rows] + horizons)
    scored = outcomes_of(data.days, rows, horizons)
    until = [data.bars.stamp(row) if row < len(data.bars) else "" for row in last]
    track = track.copy()
    for name, values in (scored | {"until": until}).items() if len(waiting) else ():
        track.iloc[waiting, track.columns.get_loc(name)] = values
    return track


def _time(stamp: str) -> int:
    """Read a stamp back as a time of the market store."""
    return int(pd.Timestamp(datetime.fromisoformat(stamp)).as_unit("ns").value)
