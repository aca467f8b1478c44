"""Warnings about the days that a forecast or a volume curve looks ahead to."""

from collections.abc import Iterable

import numpy as np

from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.model.forecasts.state_filter import OriginState


def for_forecasts(forecaster: Forecaster, origins: OriginState, horizons: Iterable[Horizon]) -> list[str]:
    """Warn of the days that some forecasts cover. Those of a plain model do not depend on the days."""
    if not forecaster.model.seasonal:
        return []
    windows = forecaster.windows(origins, max(map(forecaster.bars_in, horizons)))
    first, last = windows.schedule.day[[windows.first[0], windows.first[-1] + windows.bars - 1]]
    return forecaster.model.timetable.warnings(np.arange(first, last + 1))


def for_volume_curve(forecaster: Forecaster, last: OriginState) -> list[str]:
    """Warn of the next trading day."""
    timetable = forecaster.model.timetable
    return timetable.warnings(timetable.after(int(last.day[0]), 1).schedule.day[:1])
