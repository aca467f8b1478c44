"""Warnings about the days that a forecast or a volume curve looks ahead to."""

from collections.abc import Iterable

import numpy as np

from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.reach import Reach
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.forecasting.volume_curve import curve_reach
from wismc_dist.market.sessions.horizon import Horizon


def for_forecasts(forecaster: Forecaster, reaches: Iterable[Reach]) -> list[str]:
    """Warn of the days that some forecasts cover. To a plain model they matter only for its closes."""
    days = [reach.days for reach in reaches if len(reach.days) and (forecaster.model.seasonal or reach.closes)]
    return forecaster.model.timetable.warnings(np.unique(np.concatenate(days))) if days else []


def for_volume_curve(tracker: Tracker, horizon: Horizon | None = None) -> list[str]:
    """Warn of the days that a curve covers."""
    return for_forecasts(tracker.forecaster, [curve_reach(tracker, horizon)])
