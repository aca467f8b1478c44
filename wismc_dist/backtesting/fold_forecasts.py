"""The task after a fold's calibration: forecast the days that follow, with the model and with the baselines."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wismc_dist.backtesting.folds import Fold
from wismc_dist.evaluation.baselines import Baselines
from wismc_dist.evaluation.outcomes import outcomes_of
from wismc_dist.evaluation.scorecard import PREFIXES
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.forecaster import Origins, risk_columns, volume_columns
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import Schedule
from wismc_dist.model.forecasts.risk import Risk
from wismc_dist.model.joint.fitting import fit_process
from wismc_dist.model.streams import generator
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import read_record, write_record

_BAND = 0.025, 0.975


def is_stored(fold: Fold) -> bool:
    """Whether a fold's forecasts are stored whole."""
    return read_record(fold.place) is not None


def forecast_fold(fold: Fold, store: SymbolStore) -> None:
    """Store the forecasts from every so many bars and from each close, with their outcomes."""
    if is_stored(fold):
        return
    tracker, request = _tracker(store, fold.plan.settings), fold.request
    forecaster, own = tracker.forecaster, tracker.forecaster.fitted.trading_days
    later = shape(replace(fold.later.load(), at_end=own.bars.at_end), own.shaping, guess=False)
    horizon = forecaster.bars_in(request.horizon[0])
    every = request.every or horizon // 2 + 2
    whole = TradingDays(joined([own.bars, later]), own.shaping, own)
    rows = whole.rows[len(own.bars) :]
    at_close = np.append(np.diff(whole.days.schedule.day[rows]) > 0, False)
    regular = np.arange(len(later)) % every == every - 1
    picks = np.flatnonzero((regular | at_close)[: fold.origins])
    result, position = (
        store.fit("returns")["result"],
        np.cumsum(whole.days.schedule.has_return) - len(own.days.log_return),
    )
    attrs = {
        "horizon": horizon,
        "every": every,
        "zone": own.zone,
        "returns": int(position[rows[fold.origins - 1]] - position[len(own.days.log_return) - 1]),
        "warnings": [text for text, warning in forecaster.fitted.data["notes"] if warning],
        "refit": {"fitted_to": own.bars.stamp(-1)[:10], **{key: result[key] for key in ("states", "decay", "levels")}},
    }
    columns = {
        "position": position[rows[picks]] - position[len(own.days.log_return) - 1],
        "regular": regular[picks],
        "at_close": at_close[picks],
        **(dict(_forecasts(fold, tracker, whole, later, picks)) if len(picks) else {}),
        **outcomes_of(whole.days, rows[picks], horizon),
    }
    write_record(fold.place, attrs, {name: (("forecast",), values) for name, values in columns.items() if len(picks)})


def _tracker(store: SymbolStore, settings: Settings) -> Tracker:
    record, chains = store.series("returns"), {"returns": load_chain(store, "returns")}
    process, parameters, _ = fit_process(
        chains, settings.coupling, settings.copula, (0, 0), (settings.seed, store.symbol)
    )
    fitted = SymbolModel(process, parameters, record.arrays, record.attrs, partial(read_days, store))
    return Tracker.of(fitted.centred(settings.seed) if settings.seasonal else fitted)


def _forecasts(
    fold: Fold, tracker: Tracker, whole: TradingDays, later: Bars, picks: Ints
) -> Iterator[tuple[str, Floats]]:
    forecaster, request, bars = tracker.forecaster, fold.request, later.take(picks)
    horizon, chances = forecaster.bars_in(request.horizon[0]), np.array([*(1 - np.array(request.confidence)), *_BAND])
    days, rows = forecaster.lay_out(tracker.last, later)
    standings = forecaster.follower.follow(tracker.state, days, rows[picks])[0]
    baselines = _baselines(forecaster.fitted, whole, whole.rows[len(forecaster.known) + picks], horizon)
    risks: list[Risk] = [
        forecaster.risk(Origins(bars, standings), horizon, request, chances),
        baselines.component_garch(chances, generator(request.seed, later.symbol, "garch")),
        baselines.har(chances),
    ]
    yield "time", forecaster.times(bars).asi8
    yield "clock", bars.clock / DAY
    for prefix, risk in zip(PREFIXES.values(), risks, strict=True):
        band = {"low": risk.quantiles[:, -2], "high": risk.quantiles[:, -1]}
        yield from ((prefix + name, values) for name, values in (risk_columns(risk, request.confidence) | band).items())
    yield from volume_columns(forecaster.volume(standings, horizon)).items()
    yield "rolling_volume", baselines.rolling_volume()


def _baselines(fitted: SymbolModel, whole: TradingDays, rows: Ints, horizon: int) -> Baselines:
    """Give the baselines the same bars and the same timetable as the model."""
    inside, origins = whole.days.schedule.has_return, whole.days.schedule.take(rows)
    schedule, ahead = fitted.timetable.ahead(origins.day, origins.slot, horizon)
    coming = Schedule(*(values[ahead[:, None] + np.arange(horizon)] for values in schedule))
    real = whole.days.take(np.flatnonzero(inside))
    return Baselines(real, fitted.data["fitted"], np.cumsum(inside)[rows] - 1, coming, whole.slots)
