"""Warnings about the days that a forecast or a volume curve looks ahead to."""

from collections.abc import Iterable

import numpy as np

from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.reach import Reach
from wismc_dist.model.forecasts.origin_state import OriginState


def for_forecasts(forecaster: Forecaster, reaches: Iterable[Reach]) -> list[str]:
    """Warn of the days that some forecasts cover. To a plain model they matter only for its closes."""
    days = [reach.days for reach in reaches if len(reach.days) and (forecaster.model.seasonal or reach.closes)]
    return forecaster.model.timetable.warnings(np.unique(np.concatenate(days))) if days else []


def for_volume_curve(forecaster: Forecaster, last: OriginState) -> list[str]:
    """Warn of the next trading day."""
    timetable = forecaster.model.timetable
    return timetable.warnings(timetable.after(int(last.day[0]), 1).schedule.day[:1])
