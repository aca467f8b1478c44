"""A refit's published forecasts, each scored on the bars as they now stand. They outlive the runs."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.evaluation.forecast_tests import too_many
from wismc_dist.evaluation.outcomes import OUTCOMES, outcomes_of
from wismc_dist.jobs.forecast_request import FORECAST_KEYS, ForecastRequest, percent
from wismc_dist.market.bars import Bars
from wismc_dist.market.sessions.moments import elapsed, moment_at
from wismc_dist.model.arrays import Ints
from wismc_dist.runs.data_summary import DataSummary, read_summary
from wismc_dist.runs.dated_runs import number_of
from wismc_dist.runs.days import read_days
from wismc_dist.runs.forecasts import published
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore

TEXT_COLUMNS = (
    "run",
    "symbol",
    "time",
    "bar",
    "hours",
    "until",
    "ends",
)  # the horizon is whole, and all others are floats
_LEVELS = {f"var_{percent(level)}": level for level in ForecastRequest().confidence}
_RECENT = 250  # outcomes on which a VaR is judged
_UNLIKELY = 0.01  # a VaR is flagged if a right one would have so many exceptions with less than this chance


class Coverage(NamedTuple):
    """How often the losses went beyond one horizon's VaR."""

    horizon: int
    confidence: float
    exceptions: int
    outcomes: int

    @property
    def too_often(self) -> bool:
        """Whether chance does not explain so many."""
        return too_many(self.exceptions, self.outcomes, 1 - self.confidence) < _UNLIKELY


class ForecastHistory:
    """The forecasts of all complete runs, by symbol."""

    def __init__(self, table: pd.DataFrame | None = None) -> None:
        self.tracks: dict[str, pd.DataFrame] = {} if table is None else dict(iter(table.groupby("symbol")))

    @property
    def runs(self) -> set[str]:
        """The runs that published a forecast that was new."""
        return {run for track in self.tracks.values() for run in track["run"].unique()}

    def add(self, results: Results, store: SymbolStore) -> None:
        """Record a run's forecasts of a symbol, unless they are known, and score all of its on the run's bars."""
        rows, summary = published(results, store)["forecasts"], read_summary(store)
        if not (span := summary.span) or not (rows or store.symbol in self.tracks):
            return
        clock = {"bar": span.bar, "hours": span.hours or "all"}  # these say what a horizon's bars were
        parts = [self.tracks[store.symbol]] if store.symbol in self.tracks else []
        if rows:
            unscored = {"until": "", **dict.fromkeys(OUTCOMES, np.nan)}
            parts.append(
                typed(pd.DataFrame([{"run": results.folder.name, **row, **clock, **unscored} for row in rows]))
            )
        self.tracks[store.symbol] = _scored(_without_repeats(pd.concat(parts)), store, summary, clock)

    def flags(self, symbol: str) -> list[str]:
        """Name a symbol's VaRs that have too many exceptions."""
        return [
            f"VaR breaks too often: the {100 * row.confidence:g}% one over {row.horizon:,} bars, "
            f"{row.exceptions} times in {row.outcomes}"
            for row in (coverage(self.tracks[symbol]) if symbol in self.tracks else ())
            if row.too_often
        ]

    def frame(self) -> pd.DataFrame:
        """Return all the rows, oldest first."""
        if not self.tracks:
            return pd.DataFrame(columns=["run", *FORECAST_KEYS, *OUTCOMES])
        return _by_run(pd.concat(self.tracks[symbol] for symbol in sorted(self.tracks)))


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Give the columns of some forecasts their types."""
    return table.astype({name: int if name == "horizon" else float for name in table if name not in TEXT_COLUMNS})


def coverage(track: pd.DataFrame) -> Iterator[Coverage]:
    """Count the exceptions to each horizon's VaR, in the recent outcomes that do not overlap."""
    current = track[~_keys(track).duplicated(keep="last").to_numpy()]  # a forecast is made anew on revised bars
    for horizon, rows in current.dropna(subset="log_return").groupby("horizon"):
        kept, free_from = [], None
        for row in rows.to_dict("records"):
            if not free_from or elapsed(free_from, datetime.fromisoformat(row["time"])) >= timedelta():
                kept.append(row)
                free_from = datetime.fromisoformat(row["until"])
        for column, level in _LEVELS.items():
            beyond = [-row["log_return"] > row[column] for row in kept[-_RECENT:]]
            yield Coverage(horizon=horizon, confidence=level, exceptions=sum(beyond), outcomes=len(beyond))


def _by_run(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("run", key=lambda runs: runs.map(number_of), kind="stable", ignore_index=True)


def _keys(track: pd.DataFrame) -> pd.DataFrame:
    """Return what each forecast is of. Format 2 wrote some times without their offset, so that is left out."""
    return pd.DataFrame({"time": track["time"].str[:19], "horizon": track["horizon"]})


def _without_repeats(track: pd.DataFrame) -> pd.DataFrame:
    """Keep the first of equal forecasts. One that came through a CSV file may differ in its last digit."""
    track = _by_run(track)
    figures = pd.concat([_keys(track), track[["volatility", "volume"]].astype(np.float32)], axis=1)
    return track[~figures.duplicated().to_numpy()]


def _scored(track: pd.DataFrame, store: SymbolStore, summary: DataSummary, clock: Mapping[str, str]) -> pd.DataFrame:
    """Work out the outcomes that lie in the window, the known ones too, since their bars may have been revised."""
    data, track = read_days(store)[0], track.copy()
    days = data.with_returns_at(summary.lone_jumps)  # a loss is a loss, whatever a fit made of it
    times = _times_in(data.bars, track["time"])
    same_bars = (track["bar"] == clock["bar"]) & ((track["hours"] == clock["hours"]) | track["log_return"].isna())
    found = np.flatnonzero(np.isin(times, data.bars.time) & same_bars)
    rows = data.rows[np.searchsorted(data.bars.time, times[found])]
    horizons = track["horizon"].to_numpy()[found]
    returns_so_far = np.cumsum(days.schedule.has_return)
    last = np.searchsorted(returns_so_far[data.rows], returns_so_far[rows] + horizons)
    if (known := last < len(data.bars)).any():
        bars, zone = data.bars, data.shaping.zone
        until = [
            moment_at(int(bars.time[row]), bars, zone).isoformat() if bars.offset is None else bars.stamp(row)
            for row in last[known]
        ]
        for name, values in (outcomes_of(days, rows[known], horizons[known]) | {"until": until}).items():
            track.iloc[found[known], track.columns.get_loc(name)] = values
    return track


def _times_in(bars: Bars, stamps: pd.Series) -> Ints:
    """Read stamps back as the times of some bars: in UTC if those have offsets, and else on the market's clock."""
    moments = map(datetime.fromisoformat, stamps)
    written = (moment.replace(tzinfo=None) if bars.offset is None else moment for moment in moments)
    return np.array([pd.Timestamp(moment).as_unit("ns").value for moment in written], np.int64)
