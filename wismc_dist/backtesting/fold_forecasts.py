"""The task after a fold's calibration: forecast the days that follow, with the model and with the baselines."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from wismc_dist.backtesting.folds import Fold
from wismc_dist.calibration.joining import join_chains
from wismc_dist.evaluation.baselines import Baselines
from wismc_dist.evaluation.coverage import UPPER
from wismc_dist.evaluation.outcomes import outcomes_of
from wismc_dist.evaluation.scorecard import PREFIXES, SCALED_VOLUME
from wismc_dist.evaluation.volume_baselines import RollingVolume
from wismc_dist.fitted.data import StoredData
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.table import nights_included, risk_columns, times_of, volume_columns
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.return_law import ReturnLaw, Risk
from wismc_dist.model.streams import generator
from wismc_dist.runs.data_summary import read_summary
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
    forecaster, own = tracker.forecaster, tracker.model.trading_days
    later = shape(replace(fold.later.load(), at_end=own.bars.at_end), own.shaping, guess=False)
    horizon = forecaster.bars_in(request.horizon[0])
    every = request.every if isinstance(request.every, int) else horizon // 2 + 2
    whole = TradingDays(joined([own.bars, later]), own.shaping, own)
    rows = whole.rows[len(own.bars) :]
    at_close = np.append(np.diff(whole.days.schedule.day[rows]) > 0, False)
    regular = np.arange(len(later)) % every == every - 1
    picks = np.flatnonzero((regular | at_close)[: fold.origins])
    position = np.cumsum(whole.days.schedule.has_return) - len(own.days.log_return)
    attrs = {
        "horizon": horizon,
        "every": every,
        "zone": own.zone,
        "returns": int(position[rows[fold.origins - 1]] - position[len(own.days.log_return) - 1]),
        "warnings": tracker.model.summary.warnings,
        "refit": {"fitted_to": own.bars.stamp(-1)[:10], **store.fit("returns").cell._asdict()},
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
    model, _ = join_chains({"returns": load_chain(store, "returns")}, read_summary(store), StoredData(store), settings)
    return Tracker.of(model.with_bias_corrected(settings.seed))


def _forecasts(
    fold: Fold, tracker: Tracker, whole: TradingDays, later: Bars, picks: Ints
) -> Iterator[tuple[str, np.ndarray]]:
    forecaster, model, request = tracker.forecaster, tracker.model, fold.request
    horizon = forecaster.bars_in(request.horizon[0])
    origins = tracker.updated(later)[0].origins_at(picks)
    reach = forecaster.reach(origins, request.horizon[0])
    baselines = _baselines(model, whole, whole.rows[len(model.bars) + picks], horizon)
    laws = [
        forecaster.return_laws(reach, request.paths, request.seed),
        baselines.component_garch(generator(request.seed, later.symbol, "garch")),
        iter([baselines.har()]),
    ]
    yield "time", times_of(model, origins.bars).asi8
    yield "clock", later.clock[picks] / DAY
    for prefix, own in zip(PREFIXES.values(), laws, strict=True):
        yield from ((prefix + name, values) for name, values in _both_tails(own, request.confidence).items())
    yield from volume_columns(forecaster.volume(reach)).items()
    rolling = RollingVolume(baselines.real, baselines.origins, baselines.coming)
    yield "rolling_volume", rolling.mean()
    yield SCALED_VOLUME, rolling.scaled()
    yield "nights_included", nights_included(reach)


def _both_tails(laws: Iterable[ReturnLaw], confidences: Sequence[float]) -> dict[str, Floats]:
    """Measure some laws, a block at a time. The upper tail's VaR and ES are those of the opposite return."""
    blocks = []
    for law in laws:
        risk = Risk.of([law], confidences, _BAND)
        opposite = risk_columns(Risk.of([law._replace(shape=-law.shape[:, ::-1])], confidences), confidences)
        blocks.append(
            risk_columns(risk, confidences)
            | {"low": risk.quantiles[:, 0], "high": risk.quantiles[:, 1]}
            | {UPPER + name: values for name, values in opposite.items() if name != "volatility"}
        )
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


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
