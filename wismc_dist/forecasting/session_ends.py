"""When the coming sessions end, also for bars that have no timetable, such as daily ones."""

import numpy as np
import pandas as pd

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.table import on_clock
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints

_LONGEST_HOLIDAY = 21  # in days
_RECENT = 28  # days that show on which weekdays a market trades


def next_closes(forecaster: Forecaster, origins: Origins) -> pd.DatetimeIndex:
    """Return the moment at which the session ahead of each origin is over. With no timetable, its date's end."""
    data = forecaster.model.trading_days
    assert isinstance(origins.bars, Bars)
    if not forecaster.clock.timetable:
        dates = _dates_after(data, origins.bars.clock // DAY, max(data.bars.length // DAY, 1))
        return on_clock((dates + 1) * DAY, data.zone)
    last_stamps = forecaster.clock.reach(origins, bars=1, closes=1).ends
    return on_clock(last_stamps + (0 if data.bars.at_end else data.bars.length), data.zone)


def with_daily_ends(table: pd.DataFrame, model: SymbolModel) -> pd.DataFrame:
    """Fill the column ``ends`` of forecasts from daily bars, which have no timetable to give it."""
    data = model.trading_days
    if data.bars.length != DAY:
        return table
    dates, time_of_day = np.divmod(table["time"].dt.tz_localize(None).to_numpy("M8[ns]").view(np.int64), DAY)
    last_dates = _dates_after(data, dates, table["horizon"].to_numpy())
    return table.assign(ends=on_clock(last_dates * DAY + time_of_day, data.zone))


def _dates_after(data: TradingDays, dates: Ints, count: int | Ints) -> Ints:
    """Return the Nth trading day after each date: by the calendar, or else by the weekdays that lately had bars."""
    coming = np.arange(dates.min(), dates.max() + 7 * np.max(count) + _LONGEST_HOLIDAY)
    calendar = data.shaping.exchange
    if calendar and calendar.knows(coming * DAY).all():
        trading = coming[[bool(sessions) for sessions in calendar.sessions_on(coming, 0, DAY)]]
    else:
        known = data.bars.clock // DAY
        trading = coming[np.isin(coming % 7, known[known > known[-1] - _RECENT] % 7)]
    return trading[np.searchsorted(trading, dates, "right") + count - 1]
