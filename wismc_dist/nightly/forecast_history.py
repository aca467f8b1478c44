"""A refit's published forecasts, each scored on the bars as they now stand. They outlive the runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.evaluation.forecast_tests import too_many
from wismc_dist.evaluation.outcomes import OUTCOMES
from wismc_dist.jobs.forecast_request import percent
from wismc_dist.market.bars import DAY
from wismc_dist.market.durations import Duration
from wismc_dist.market.sessions.moments import elapsed
from wismc_dist.nightly.scoring import UNSCORED, clock_of, scored
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.dated_runs import number_of
from wismc_dist.runs.days import read_days
from wismc_dist.runs.forecast_figures import Forecast, HorizonKey, leaves_out_nights, var_columns
from wismc_dist.runs.forecasts import FIRST_COLUMNS, REACH_COLUMNS, published_for
from wismc_dist.runs.store import SymbolStore

FORMAT_2_COLUMNS = "run", *FIRST_COLUMNS["forecasts"], "bar", "hours", "until", *OUTCOMES
_COLUMNS = *FORMAT_2_COLUMNS, *REACH_COLUMNS, "missing_sessions"  # other levels of confidence follow, as they come
TEXT_COLUMNS = "run", "symbol", "time", "bar", "hours", "until", "ends"
_COUNTS = "horizon", "nights_included", "closes", "missing_sessions"  # all other columns are floats
_RECENT = 250  # outcomes on which a VaR is judged
_UNLIKELY = 0.01  # a VaR is flagged if a right one would have so many exceptions with less than this chance


class Coverage(NamedTuple):
    """How often the losses went beyond one horizon's VaR."""

    horizon: HorizonKey
    leaves_out_nights: bool
    confidence: float
    exceptions: int
    outcomes: int

    @property
    def too_often(self) -> bool:
        """Whether chance does not explain so many."""
        return too_many(self.exceptions, self.outcomes, 1 - self.confidence) < _UNLIKELY

    @property
    def flag(self) -> str:
        """The flag of a VaR with too many exceptions."""
        closes, bars = self.horizon
        reach = f"over {closes} closes" if closes > 1 else "to the close" if closes else f"over {bars:,} bars"
        count = f"{self.exceptions} times in {self.outcomes}"
        return f"VaR breaks too often: the {percent(self.confidence)}% one {reach}, {count}"


@dataclass(frozen=True, eq=False, kw_only=True)  # no tuple, whose frame Dask would measure column by column
class Track:
    """A symbol's forecasts up to some run, and how they fared."""

    symbol: str
    rows: pd.DataFrame
    coverage: list[Coverage]
    latest: list[Forecast]  # those that the run published


def score_track(store: SymbolStore, job: Mapping[str, Any], earlier: pd.DataFrame | None) -> Track | None:
    """Add a run's forecasts to a symbol's earlier ones unless they are known, and score all on the run's bars."""
    rows, summary = published_for(job, store)["forecasts"], read_summary(store)
    parts = [] if earlier is None else [earlier]
    if not summary.span or not (rows or parts):
        return None
    if rows:
        about = {"run": store.run.parent.name, **clock_of(summary), **UNSCORED}
        parts.append(typed(pd.DataFrame([row | about for row in rows])))
    table = scored(_without_repeats(pd.concat(parts)), read_days(store)[0], summary)
    return Track(symbol=store.symbol, rows=table, coverage=list(coverage(table)), latest=[*map(Forecast.of, rows)])


class ForecastHistory:
    """The forecasts of all complete runs, by symbol."""

    def __init__(self, table: pd.DataFrame | None = None) -> None:
        self.tracks: dict[str, pd.DataFrame] = {} if table is None else dict(iter(typed(table).groupby("symbol")))
        self._columns = dict.fromkeys([*_COLUMNS, *(() if table is None else table)])
        self._coverage: dict[str, list[Coverage]] = {}  # by symbol: the flags and both pages all ask for it

    @property
    def runs(self) -> set[str]:
        """The runs that published a forecast that was new."""
        return {run for track in self.tracks.values() for run in track["run"].unique()}

    def add(self, track: Track) -> None:
        """Put a symbol's track in place of its earlier one."""
        self.tracks[track.symbol], self._coverage[track.symbol] = track.rows, track.coverage
        self._columns |= dict.fromkeys(track.rows)

    def coverage_of(self, symbol: str) -> list[Coverage]:
        """Count the exceptions to each of a symbol's VaRs."""
        if symbol not in self._coverage:
            self._coverage[symbol] = list(coverage(self.tracks[symbol])) if symbol in self.tracks else []
        return self._coverage[symbol]

    def flags(self, forecasts: Sequence[Forecast]) -> list[str]:
        """Name those of a symbol's VaRs that have too many exceptions. One that is no longer published is let be."""
        counts = self.coverage_of(forecasts[0].symbol) if forecasts else []
        current = {(forecast.horizon, level) for forecast in forecasts for level in forecast.tails}
        return [row.flag for row in counts if (row.horizon, row.confidence) in current and row.too_often]

    def frame(self) -> pd.DataFrame:
        """Return all the rows, oldest first."""
        if not self.tracks:
            return pd.DataFrame(columns=list(self._columns))
        return _by_run(pd.concat(self.tracks[symbol] for symbol in sorted(self.tracks)))[list(self._columns)]


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Give some forecasts all the usual columns, with their types. Format 2 had no horizon that ran to a close."""
    table = table.reindex(columns=list(dict.fromkeys([*_COLUMNS, *table])))
    table = table.astype({name: float for name in table if name not in TEXT_COLUMNS})
    daily = [bar for bar in table["bar"].unique() if (duration := Duration.read(bar)) and duration.length >= DAY]
    nights = table["horizon"].where(table["bar"].isin(daily), 0)
    table = table.fillna({"nights_included": nights, "closes": 0, "missing_sessions": 0})
    table["ends"] = [stamp if isinstance(stamp, str) else "" for stamp in table["ends"]]
    return table.astype(dict.fromkeys(_COUNTS, int))


def coverage(track: pd.DataFrame) -> Iterator[Coverage]:
    """Count the exceptions to the VaR of each horizon and level, in the recent outcomes that do not overlap."""
    known = track.dropna(subset="log_return")
    keys = _keys(known)
    for (closes, bars), rows in known.groupby([keys["closes"].to_numpy(), keys["bars"].to_numpy()]):
        for level, column in var_columns(list(rows)).items():
            if len(judged := _apart(latest_versions(rows.dropna(subset=column))).tail(_RECENT)):
                yield Coverage(
                    horizon=HorizonKey.of(closes, bars),
                    leaves_out_nights=leaves_out_nights(closes, rows["nights_included"].max()),
                    confidence=level,
                    exceptions=int((-judged["log_return"] > judged[column]).sum()),
                    outcomes=len(judged),
                )


def latest_versions(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the last row of each forecast. One is made anew on revised bars, or at another confidence."""
    return rows[~_keys(rows).duplicated(keep="last").to_numpy()]


def _apart(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the outcomes that do not overlap."""
    kept, free_from = [], None
    for at, (time, until) in enumerate(zip(rows["time"].tolist(), rows["until"].tolist(), strict=True)):
        if not free_from or elapsed(free_from, datetime.fromisoformat(time)) >= timedelta():
            kept.append(at)
            free_from = datetime.fromisoformat(until)
    return rows.iloc[kept]


def _by_run(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values("run", key=lambda runs: runs.map(number_of), kind="stable", ignore_index=True)


def _keys(track: pd.DataFrame) -> pd.DataFrame:
    """Return what each forecast is of. Format 2 wrote some times without their offset, so that is left out."""
    bars = track["horizon"].where(track["closes"] == 0, 0)
    return pd.DataFrame({"time": track["time"].str[:19], "closes": track["closes"], "bars": bars})


def _without_repeats(track: pd.DataFrame) -> pd.DataFrame:
    """Keep the first of equal forecasts. One that came through a CSV file may differ in its last digit."""
    track = _by_run(track)
    has_level = track[list(var_columns(list(track)).values())].notna()
    figures = pd.concat([_keys(track), track[["volatility", "volume"]].astype(np.float32), has_level], axis=1)
    return track[~figures.duplicated().to_numpy()]
