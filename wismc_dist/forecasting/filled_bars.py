"""A model's bars on the regular clock that its filter follows."""

from typing import NamedTuple

import numpy as np

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.seasons.adjusting import Days


class FilledBars(NamedTuple):
    """Bars with the missing ones filled in, and each real one's row among them."""

    days: Days
    rows: Ints


def fill_gaps(model: SymbolModel) -> FilledBars:
    """Fill the gaps in a model's own data."""
    return _filled(model, model.data.observed)


def fill_gaps_after(model: SymbolModel, before: Bars | Returns, new: Bars | Returns) -> FilledBars:
    """Fill the gaps in bars that follow one known bar, by the rules of the model's own."""
    if isinstance(new, Returns):
        return _filled(model, new)
    assert isinstance(before, Bars)
    own = model.trading_days
    days, rows = _filled(model, TradingDays(joined([before, new]), own.shaping, like=own))
    return FilledBars(days.take(slice(1, None)), rows[1:] - 1)


def endless_day(bars: int) -> Schedule:
    """Return the schedule of a plain model, which knows only one day and one time of day."""
    return Schedule(day=np.zeros(bars, np.int64), slot=np.zeros(bars, np.int64), after_break=np.zeros(bars, bool))


def _filled(model: SymbolModel, data: TradingDays | Returns) -> FilledBars:
    if isinstance(data, Returns):
        return FilledBars(Days(endless_day(len(data)), data.value, np.zeros(len(data))), np.arange(len(data)))
    if model.seasonal:
        return FilledBars(data.days, data.rows)
    schedule = endless_day(len(data.days.volume))._replace(after_break=data.days.schedule.after_break)
    return FilledBars(data.days._replace(schedule=schedule), data.rows)
