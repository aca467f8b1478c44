"""A refit's published forecasts, each scored on the bars as they now stand. They outlive the runs."""

import io
from collections.abc import Iterator, Mapping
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
_CLOCK = "bar", "hours"  # which say what a horizon's bars were
_RECENT = 250  # outcomes on which a VaR is judged
_UNLIKELY = 0.01  # a VaR is flagged if a right one would break so often with less than this chance


class ForecastHistory:
    """The rows of ``forecast_history.csv`` up to the latest complete run."""

    def __init__(self, folder: Location, latest: str | None) -> None:
        self.place, self.tracks = folder / "forecast_history.csv", dict[str, pd.DataFrame]()
        try:
            if text := self.place.read():
                texts = dict.fromkeys(("run", "symbol", "time", "until", *_CLOCK), str)
                rows = pd.read_csv(io.BytesIO(text), dtype=texts, keep_default_na=False, na_values="").fillna(
                    {"until": ""}
                )
                rows = rows[rows["run"].map(number_of) <= number_of(latest)]
                self.tracks = dict(iter(rows.astype(dict.fromkeys([*OUTCOMES, *_LEVELS], float)).groupby("symbol")))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self.place} is damaged. Restore it, or move it away to start a new history.") from None

    def add(self, run: str, results: Results, store: SymbolStore) -> list[str]:
        """Score a symbol's forecasts on the run's bars, record the run's own, and return any flags."""
        symbol, rows = as_text(store.symbol), published(results, store)["forecasts"]
        if not rows and symbol not in self.tracks:
            return []
        data = store.series().attrs
        clock = {key: data[key] or "all" for key in _CLOCK}
        parts = [_scored(self.tracks[symbol], store, clock)] if symbol in self.tracks else []
        if rows:
            new = pd.DataFrame([{"run": run, **row, "symbol": symbol, **clock, "until": ""} for row in rows])
            parts.append(
                new.astype({key: float for key in new if key.startswith("volume")}).assign(
                    **dict.fromkeys(OUTCOMES, np.nan)
                )
            )
        track = pd.concat(parts)  # the file may round a figure's last digit
        figures = track[[*FORECAST_KEYS, "volume"]].astype(dict.fromkeys(("volatility", "volume"), np.float32))
        self.tracks[symbol] = track[~figures.duplicated().to_numpy()]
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
    current = track.drop_duplicates(["time", "horizon"], keep="last")  # a forecast is made anew on revised bars
    for horizon, rows in current.dropna(subset="log_return").groupby("horizon"):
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


def _scored(track: pd.DataFrame, store: SymbolStore, clock: Mapping[str, str]) -> pd.DataFrame:
    """Work out the outcomes that lie in the window, the known ones too, since their bars may have been revised."""
    data, track = read_days(store)[0], track.copy()
    bar, hours = (track.get(key, pd.Series(clock[key], track.index)).fillna(clock[key]) == clock[key] for key in _CLOCK)
    times = np.array([*map(_time, track["time"])], np.int64)
    found = np.flatnonzero(np.isin(times, data.bars.time) & bar & (hours | track["log_return"].isna()))
    rows, horizons = data.rows[np.searchsorted(data.bars.time, times[found])], track["horizon"].to_numpy()[found]
    inside = np.cumsum(data.days.schedule.has_return)
    last = np.searchsorted(inside[data.rows], inside[rows] + horizons)
    scored = outcomes_of(data.days, rows, horizons)
    until = [data.bars.stamp(row) if row < len(data.bars) else "" for row in last]
    for name, values in (scored | {"until": until}).items() if len(found) else ():
        track.iloc[found, track.columns.get_loc(name)] = values
    return track


def _time(stamp: str) -> int:
    """Read a stamp back as a time of the market store."""
    return int(pd.Timestamp(datetime.fromisoformat(stamp)).as_unit("ns").value)
