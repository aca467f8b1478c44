"""Setting published forecasts beside what happened, each by its own horizon's definition."""

from datetime import datetime

import numpy as np
import pandas as pd

from wismc_dist.evaluation.outcomes import OUTCOMES, outcomes_of, outcomes_to_close
from wismc_dist.market.bars import DAY, SECOND, Bars
from wismc_dist.market.sessions.moments import moment_at
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints
from wismc_dist.runs.data_summary import DataSummary

UNSCORED = {"until": "", **dict.fromkeys(OUTCOMES, np.nan), "missing_sessions": 0}


def clock_of(summary: DataSummary) -> dict[str, str]:
    """Return the columns that say what a horizon's bars were."""
    assert summary.span is not None
    return {"bar": summary.span.bar, "hours": summary.span.hours or "all"}


def scored(track: pd.DataFrame, data: TradingDays, summary: DataSummary) -> pd.DataFrame:
    """Work out the outcomes that lie in the window, the known ones too, since their bars may have been revised."""
    track, clock = track.reset_index(drop=True), clock_of(summary)
    times = _times_in(data.bars, track["time"])
    same_bars = (track["bar"] == clock["bar"]) & ((track["hours"] == clock["hours"]) | track["log_return"].isna())
    origins = np.minimum(np.searchsorted(data.bars.time, times), len(data.bars) - 1)
    found = track.assign(origin=origins)[(data.bars.time[origins] == times) & same_bars]
    over_bars, to_close = found[found["closes"] == 0], found[found["closes"] > 0]
    missing = _missing_sessions(to_close, data)
    unscored = pd.DataFrame(UNSCORED, to_close.index).assign(missing_sessions=missing)[missing > 0]
    for outcomes in _over_bars(over_bars, data, summary), _to_closes(to_close[missing == 0], data), unscored:
        for name in outcomes if len(outcomes) else ():
            track.loc[outcomes.index, name] = outcomes[name]
        if len(outcomes) and data.bars.adjustments:
            track.loc[outcomes.index, "realised_volume"] /= _shares_now(found.loc[outcomes.index], data.bars)
    return track


def _shares_now(rows: pd.DataFrame, bars: Bars) -> pd.Series:
    """Return how many of the bars' shares one share of each forecast has become, by the splits since it was made."""
    return (rows["price"] / bars.price[rows["origin"].to_numpy()]).fillna(1.0)


def _over_bars(rows: pd.DataFrame, data: TradingDays, summary: DataSummary) -> pd.DataFrame:
    """Score the rows whose bars have all come. They leave out the bar after each break."""
    days = data.with_returns_at(summary.lone_jumps)  # a loss is a loss, whatever a fit made of it
    origins, horizons = data.rows[rows["origin"].to_numpy()], rows["horizon"].to_numpy()
    returns_so_far = np.cumsum(days.schedule.has_return)
    last = np.searchsorted(returns_so_far[data.rows], returns_so_far[origins] + horizons)
    known = last < len(data.bars)
    outcomes = outcomes_of(days, origins[known], horizons[known])
    return pd.DataFrame(outcomes, rows.index[known]).assign(until=_stamps(data, last[known]))


def _to_closes(rows: pd.DataFrame, data: TradingDays) -> pd.DataFrame:
    """Score the rows whose last session has come, with every move but a likely split's.

    A refit forecasts the sessions after its own day, even if more bars of that day come later.
    """
    last_bars = data.closes
    origins, sessions = rows["origin"].to_numpy(), _sessions(rows, data)
    own_close = np.searchsorted(last_bars, origins)
    closes_on_the_way = sessions + (origins < last_bars[own_close])
    known = own_close + sessions < len(last_bars)
    outcomes = outcomes_to_close(data, origins[known], closes_on_the_way[known])
    until = _stamps(data, last_bars[(own_close + sessions)[known]])
    return pd.DataFrame(outcomes, rows.index[known]).assign(until=until, missing_sessions=0)


def _missing_sessions(rows: pd.DataFrame, data: TradingDays) -> Ints:
    """Count the sessions that the bars lack between each origin and its ``ends``, once they have come that far."""
    day = data.days.schedule.day[data.rows]
    days, has_end = np.unique(day), (rows["ends"] != "").to_numpy()
    last_day, _ = data.place(_clock_times(rows["ends"].where(has_end, rows["time"])))
    with_bars = np.searchsorted(days, last_day, "right") - np.searchsorted(days, day[rows["origin"]], "right")
    is_due = has_end & (last_day <= days[-1])
    return np.where(is_due, np.maximum(_sessions(rows, data) - with_bars, 0), 0)


def _sessions(rows: pd.DataFrame, data: TradingDays) -> Ints:
    return rows["horizon" if data.bars.length >= DAY else "closes"].to_numpy()


def _stamps(data: TradingDays, rows: Ints) -> list[str]:
    bars, zone = data.bars, data.shaping.zone
    if bars.offset is None:
        return [moment_at(int(bars.time[row]), bars, zone).isoformat() for row in rows]
    return [bars.stamp(row) for row in rows]


def _times_in(bars: Bars, stamps: pd.Series) -> Ints:
    """Read stamps back as the times of some bars: in UTC if those have offsets, and else on the market's clock."""
    clock = _clock_times(stamps)
    if bars.offset is None:
        return clock
    of_bars = bars.offset[np.minimum(np.searchsorted(bars.clock, clock), len(bars) - 1)]
    written = (datetime.fromisoformat(stamp).utcoffset() for stamp in stamps)
    offsets = [known if own is None else own.total_seconds() for own, known in zip(written, of_bars, strict=True)]
    return clock - np.array(offsets, np.int64) * SECOND


def _clock_times(stamps: pd.Series) -> Ints:
    moments = [datetime.fromisoformat(stamp).replace(tzinfo=None) for stamp in stamps]
    return np.array(moments, "M8[ns]").view(np.int64)
