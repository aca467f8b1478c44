"""Warnings about the days that a forecast or a volume curve looks ahead to."""

from collections.abc import Sequence

import numpy as np

from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.reach import Reach
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.forecasting.volume_curve import curve_reach
from wismc_dist.market.bars import Bars
from wismc_dist.market.sessions.horizon import Horizon


def for_forecasts(forecaster: Forecaster, reaches: Sequence[Reach]) -> list[str]:
    """Warn of the days that some forecasts cover. To a plain model they matter only for its closes."""
    days = [reach.days for reach in reaches if len(reach.days) and (forecaster.model.seasonal or reach.closes)]
    if not days:
        return []
    warnings = forecaster.model.timetable.warnings(np.unique(np.concatenate(days)))
    last = reaches[0].origins.take(slice(-1, None))
    is_to_close = any(reach.closes == 1 for reach in reaches) and not last.day_over[0]
    if is_to_close and isinstance(last.bars, Bars) and forecaster.clock.may_be_at_close(last.bars):
        warnings.append(
            f"The last bar is at {last.bars.stamp(0)}, so the horizon close covers only the rest of that day. If the "
            "day is over, give --horizon 2closes for the night and the next day."
        )
    return warnings


def for_volume_curve(tracker: Tracker, horizon: Horizon | None = None) -> list[str]:
    """Warn of the days that a curve covers."""
    return for_forecasts(tracker.forecaster, [curve_reach(tracker, horizon)])
