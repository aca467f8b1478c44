"""A model's bars on the regular clock that its filter follows."""

from typing import NamedTuple

import numpy as np

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.halts import Reopenings
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.seasons.adjusting import Days


class FilledBars(NamedTuple):
    """Bars with the missing ones filled in."""

    days: Days
    rows: Ints  # of each real bar among them
    reopenings: Reopenings


def as_fitted(model: SymbolModel) -> FilledBars:
    """Return a model's own data with just the returns that its chains were given."""
    data = model.data.observed
    if isinstance(data, Returns):
        return _of_returns(data)
    return FilledBars(_seen_by(model, data.days), data.rows, Reopenings.none())


def fill_gaps(model: SymbolModel) -> FilledBars:
    """Return a model's own data as forecasts follow it, in which the move over a halt is a return too."""
    data = model.data.observed
    return _of_returns(data) if isinstance(data, Returns) else _with_halts(model, data)


def fill_gaps_after(model: SymbolModel, before: Bars | Returns, new: Bars | Returns) -> FilledBars:
    """Do the same for bars that follow one known bar, by the rules of the model's own."""
    if isinstance(new, Returns):
        return _of_returns(new)
    assert isinstance(before, Bars)
    own = model.trading_days
    days, rows, reopenings = _with_halts(model, TradingDays(joined([before, new]), own.shaping, like=own))
    return FilledBars(days.take(slice(1, None)), rows[1:] - 1, reopenings._replace(rows=reopenings.rows - 1))


def endless_day(bars: int) -> Schedule:
    """Return the schedule of a plain model, which knows only one day and one time of day."""
    return Schedule(day=np.zeros(bars, np.int64), slot=np.zeros(bars, np.int64), after_break=np.zeros(bars, bool))


def _of_returns(returns: Returns) -> FilledBars:
    days = Days(endless_day(len(returns)), returns.value, np.zeros(len(returns)))
    return FilledBars(days, np.arange(len(returns)), Reopenings.none())


def _with_halts(model: SymbolModel, data: TradingDays) -> FilledBars:
    days = model.halts.counted(data.with_returns_at(model.summary.lone_jumps))
    return FilledBars(_seen_by(model, days), data.rows, Reopenings.of(data, model.halts))


def _seen_by(model: SymbolModel, days: Days) -> Days:
    if model.seasonal:
        return days
    return days._replace(schedule=endless_day(len(days.volume))._replace(after_break=days.schedule.after_break))
