"""A fold's forecasts from close to close: the ones that a nightly job would publish."""

import numpy as np

from wismc_dist.backtesting.columns import FoldTable, both_tails
from wismc_dist.backtesting.folds import Fold
from wismc_dist.errors import InputError
from wismc_dist.evaluation.close_baselines import CloseBaselines, interpolated_risk
from wismc_dist.evaluation.outcomes import outcomes_to_close
from wismc_dist.evaluation.scorecard import PREFIXES, SCALED_VOLUME
from wismc_dist.evaluation.volume_baselines import RollingVolume
from wismc_dist.forecasting.reach import Reach
from wismc_dist.forecasting.table import nights_included, times_of, volume_columns
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.streams import generator

_FEWEST_RETURNS = 5  # over the horizon, for the baselines to learn from


def close_forecasts(fold: Fold, tracker: Tracker, bars: Bars) -> FoldTable:
    """Forecast from the window's last close and the next ones. The ``bars`` are whole days around them."""
    own, request = tracker.model.trading_days, fold.request
    data = TradingDays(bars, own.shaping, like=own)
    closes = data.closes
    days = _days_of(fold, bars.time[closes], own.bars)
    origins = closes[days]
    columns = {
        "position": np.arange(len(origins)),
        "regular": np.ones(len(origins), bool),
        "at_close": np.ones(len(origins), bool),
        "time": times_of(tracker.model, bars.take(origins)).asi8,
        "clock": bars.clock[origins] / DAY,
    }
    columns |= _of_model(tracker, bars, origins, request)
    columns |= _of_baselines(data, closes, days, request)
    columns |= _of_rolling_means(data, tracker.model.timetable, origins, ahead=columns["horizon"])
    columns |= outcomes_to_close(data, origins, request.horizon[0].closes)
    return FoldTable(columns, every="close", length=len(origins))


def _days_of(fold: Fold, closes: Ints, window: Bars) -> Ints:
    """Number the days at whose closes to forecast, given the time of each day's close."""
    days = np.searchsorted(closes, window.time[-1]) + np.arange(fold.origins)
    if days[-1] >= len(closes) or closes[days[0]] != window.time[-1]:
        raise InputError(
            f"The window that ends at {window.stamp(-1)} begins its trading days at another time than the whole data "
            "does, so their closes differ. Name the session with --calendar or --hours."
        )
    if days[0] < fold.request.horizon[0].closes + _FEWEST_RETURNS:
        raise InputError(f"The baselines cannot be fitted to the first {days[0] + 1} closes. Raise --window.")
    return days


def _of_model(tracker: Tracker, bars: Bars, origins: Ints, request: ForecastRequest) -> dict[str, np.ndarray]:
    """Forecast from the window's own last bar, and then from the later closes."""
    starts = [tracker.at_close()]
    if len(origins) > 1:
        later = bars.take(slice(origins[0] + 1, origins[-1] + 1))
        starts.append(tracker.updated(later)[0].origins_at(origins[1:] - origins[0] - 1, day_over=True))
    parts = [_of_reach(tracker, tracker.forecaster.reach(own, request.horizon[0]), request) for own in starts]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    ends = columns.pop("ends")
    return columns | {"price": bars.price[origins], "ends": ends}


def _of_reach(tracker: Tracker, reach: Reach, request: ForecastRequest) -> dict[str, np.ndarray]:
    laws = tracker.forecaster.return_laws(reach, request.paths, request.seed)
    return {
        "horizon": reach.bars,
        **both_tails(PREFIXES["WISMC"], laws, request.confidence),
        **volume_columns(tracker.forecaster.volume(reach)),
        "nights_included": nights_included(reach),
        "closes": np.full(len(reach.bars), reach.closes),
        "ends": reach.ends,
    }


def _of_baselines(data: TradingDays, closes: Ints, days: Ints, request: ForecastRequest) -> dict[str, Floats]:
    """The baselines learn from the same kind of outcome as they are judged on, so they too leave out splits."""
    daily, symbol = outcomes_to_close(data, closes[: days[-1]], 1), data.bars.symbol
    baselines = CloseBaselines(
        returns=daily["log_return"],
        realised=daily["realised_volatility"] ** 2,
        known=days,
        closes=request.horizon[0].closes,
    )
    laws = {
        "filtered historical simulation": baselines.filtered_historical(generator(request.seed, symbol, "fhs")),
        "GJR-GARCH": baselines.gjr_garch(generator(request.seed, symbol, "gjr")),
        "HAR": iter([baselines.har()]),
    }
    columns: dict[str, Floats] = {}
    for name, own in laws.items():
        columns |= both_tails(PREFIXES[name], own, request.confidence, interpolated_risk)
    return columns


def _of_rolling_means(data: TradingDays, timetable: Timetable, origins: Ints, ahead: Ints) -> dict[str, Floats]:
    """Sum the rolling mean over so many bars ``ahead`` in the model's timetable, the opening ones too."""
    rows, steps = data.rows[origins], np.arange(ahead.max())
    day = data.days.schedule.day[rows]
    coming, start = timetable.ahead(day, np.full_like(day, data.slots - 1), len(steps))
    schedule = coming.as_fitted.take(start[:, None] + steps)
    rolling = RollingVolume(data.days, rows, schedule, within=steps < ahead[:, None])
    return {"rolling_volume": rolling.mean(), SCALED_VOLUME: rolling.scaled_by_day(len(timetable.longest))}
