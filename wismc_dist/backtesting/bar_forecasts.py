"""A fold's forecasts over a number of bars, which leave out the nights."""

from collections.abc import Iterator

import numpy as np

from wismc_dist.backtesting.columns import FoldTable, both_tails
from wismc_dist.backtesting.folds import Fold
from wismc_dist.evaluation.baselines import Baselines
from wismc_dist.evaluation.outcomes import outcomes_of
from wismc_dist.evaluation.scorecard import PREFIXES, SCALED_VOLUME
from wismc_dist.evaluation.volume_baselines import RollingVolume
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.table import nights_included, times_of, volume_columns
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Ints
from wismc_dist.model.streams import generator


def bar_forecasts(fold: Fold, tracker: Tracker, later: Bars) -> FoldTable:
    """Forecast from every so many of the bars after a window, and from each close."""
    own, request = tracker.model.trading_days, fold.request
    horizon = tracker.forecaster.bars_in(request.horizon[0])
    every = request.every or horizon // 2 + 2
    whole = TradingDays(joined([own.bars, later]), own.shaping, own)
    rows = whole.rows[len(own.bars) :]
    at_close = np.append(np.diff(whole.days.schedule.day[rows]) > 0, False)
    regular = at_close if every == "close" else np.arange(len(later)) % every == every - 1
    picks = np.flatnonzero((regular | at_close)[: fold.origins])
    returns = np.cumsum(whole.days.schedule.has_return)
    position = returns[rows] - returns[len(own.days.log_return) - 1]
    length = int(position[fold.origins - 1])
    if not len(picks):
        return FoldTable({}, every, length)
    columns = {
        "position": position[picks],
        "regular": regular[picks],
        "at_close": at_close[picks],
        **dict(_forecasts(fold, tracker, whole, later, picks)),
        **outcomes_of(whole.days, rows[picks], horizon),
    }
    return FoldTable(columns, every, length)


def _forecasts(
    fold: Fold, tracker: Tracker, whole: TradingDays, later: Bars, picks: Ints
) -> Iterator[tuple[str, np.ndarray]]:
    forecaster, model, request = tracker.forecaster, tracker.model, fold.request
    horizon = forecaster.bars_in(request.horizon[0])
    origins = tracker.updated(later)[0].origins_at(picks)
    reach = forecaster.reach(origins, request.horizon[0])
    baselines = _baselines(model, whole, whole.rows[len(model.bars) + picks], horizon)
    laws = {
        "WISMC": forecaster.return_laws(reach, request.paths, request.seed),
        "component GARCH": baselines.component_garch(generator(request.seed, later.symbol, "garch")),
        "HAR": iter([baselines.har()]),
    }
    yield "time", times_of(model, origins.bars).asi8
    yield "clock", later.clock[picks] / DAY
    for name, own in laws.items():
        yield from both_tails(PREFIXES[name], own, request.confidence).items()
    yield from volume_columns(forecaster.volume(reach)).items()
    rolling = RollingVolume(baselines.real, baselines.origins, baselines.coming)
    yield "rolling_volume", rolling.mean()
    yield SCALED_VOLUME, rolling.scaled()
    yield "nights_included", nights_included(reach)


def _baselines(model: SymbolModel, whole: TradingDays, rows: Ints, horizon: int) -> Baselines:
    """Give the baselines the same bars and the same timetable as the model."""
    inside, origins = whole.days.schedule.has_return, whole.days.schedule.take(rows)
    coming, start = model.timetable.ahead(origins.day, origins.slot, horizon)
    returns = np.flatnonzero(coming.schedule.has_return)
    schedule, first = coming.as_fitted.take(returns), np.searchsorted(returns, start)
    return Baselines(
        real=whole.days.take(np.flatnonzero(inside)),
        fitted=model.summary.fitted,
        origins=np.cumsum(inside)[rows] - 1,
        coming=schedule.take(first[:, None] + np.arange(horizon)),
        slots=whole.slots,
    )
