"""The expected volume of each bar of the next trading day."""

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.table import time_index
from wismc_dist.market.bars import SECOND
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.model.seasons.fitting import scale_profile


def has_volume_curve(forecaster: Forecaster) -> bool:
    """Whether the model knows volume by time of day."""
    return forecaster.model.seasonal and bool(forecaster.state_filter.volume_profile.any())


def volume_curve(forecaster: Forecaster, origin: Origins) -> pd.DataFrame:
    """Spread the forecast of the next day's volume over its bars by their profile, and add the opening bars."""
    model = forecaster.model
    if not has_volume_curve(forecaster) or not forecaster.pace:
        raise InputError(f"A volume curve of {model.symbol} needs bars with volume, and --seasonal.")
    coming = model.timetable.after(int(origin.state.day[0]), forecaster.pace.bars_a_day)
    next_day = np.flatnonzero(coming.schedule.day == coming.schedule.day[0])
    schedule = coming.as_fitted.take(next_day)

    fitted, slots = forecaster.fitted.days, model.trading_days.slots
    day = np.unique(fitted.schedule.day, return_inverse=True)[1]
    profile = scale_profile(day, fitted.schedule.slot, fitted.volume, slots)[schedule.slot]

    returns = Horizon.parse(int(schedule.has_return.sum()))
    total = forecaster.volume(forecaster.reach(origin, returns)).median[0]
    return pd.DataFrame(
        {
            "symbol": model.symbol,
            "time": time_index(coming.time[next_day] * SECOND, model.trading_days.zone),
            "volume": profile / profile[schedule.has_return].sum() * total,
            "share": profile / profile.sum(),
        }
    )
