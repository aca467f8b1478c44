"""The expected volume of each coming bar: the forecast of their sum, spread over them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.half_days import half_day_factors
from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.reach import Reach
from wismc_dist.forecasting.table import time_index
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.forecasting.volume_profiles import VolumeProfiles
from wismc_dist.market.bars import SECOND, Bars
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.market.sessions.timetable import Stamped, Timetable
from wismc_dist.model.arrays import Flags, Floats, Ints

_BURST_WEIGHT = 0.8  # how much of a burst, in logs, the next bar keeps
_BURST_BARS = 30  # after which it has faded by a factor of e
_LARGEST_BURST = 1.0  # in logs, either way


class Curve(NamedTuple):
    """The bars ahead of one origin."""

    time: Ints  # as `Stamped` has it
    volume: Floats


def has_volume_curve(forecaster: Forecaster) -> bool:
    """Whether the model knows volume by time of day."""
    return forecaster.model.seasonal and bool(forecaster.state_filter.volume.profile.any())


def curve_reach(tracker: Tracker, horizon: Horizon | None) -> Reach:
    """Find what a curve covers from the last known bar. With no horizon, that is the whole of the next trading day."""
    forecaster = tracker.forecaster
    if not has_volume_curve(forecaster):
        raise InputError(f"A volume curve of {tracker.model.symbol} needs bars with volume, and --seasonal.")
    if horizon:
        return forecaster.reach(tracker.origins(), horizon)
    return forecaster.reach(tracker.at_close(), Horizon.parse("close"))


def volume_curve(tracker: Tracker, horizon: Horizon | None = None) -> pd.DataFrame:
    """Return the curve from the last known bar, as the table that users get."""
    (curve,) = curves(tracker, curve_reach(tracker, horizon))
    return pd.DataFrame(
        {
            "symbol": tracker.model.symbol,
            "time": time_index(curve.time * SECOND, tracker.model.trading_days.zone),
            "volume": curve.volume,
            "share": curve.volume / curve.volume.sum(),
        }
    )


def curves(tracker: Tracker, reach: Reach) -> Iterator[Curve]:
    """Yield the curve from each origin. Its sum is the origin's forecast of volume."""
    forecaster, timetable, state = tracker.forecaster, tracker.model.timetable, reach.origins.state
    profiles = VolumeProfiles.of(tracker, since=int(reach.origins.bars.time[0]))
    last_days = timetable.data.place(reach.ends)[0]

    @cache
    def days_ahead(through_day: int, last_day: int) -> tuple[Stamped, Floats]:
        coming = timetable.bars(range(through_day + 1, last_day + 1))
        return coming, _usual_volume(tracker.model, profiles, through_day, coming)

    totals = forecaster.volume(reach).median
    no_breaks = np.zeros_like(reach.nights)
    in_sessions = forecaster.volume(replace(reach, nights=no_breaks, pauses=no_breaks)).median
    for origin, burst in enumerate(state.volume_burst):
        coming, usual = days_ahead(int(reach.through_day[origin]), int(last_days[origin]))
        rows = _rows_after(reach.origins, origin, coming, timetable)
        if not reach.closes:
            rows = rows[coming.schedule.has_return[rows]][: reach.returns[origin]]
        shape = usual[rows] * _fading(burst, is_today=coming.schedule.day[rows] == state.day[origin])
        volume = _spread(shape, coming.schedule.after_break[rows], totals[origin], in_sessions[origin])
        yield Curve(coming.time[rows], volume)


def _rows_after(origins: Origins, origin: int, coming: Stamped, timetable: Timetable) -> Ints:
    """Find the bars after an origin. Where the clocks go back, only the time in UTC can tell."""
    bars, schedule = origins.bars, coming.schedule
    if timetable.zone and isinstance(bars, Bars) and bars.offset is not None:
        return np.flatnonzero(coming.time * SECOND > bars.time[origin] + bars.length // 2)  # a stamp may be early
    return np.flatnonzero((schedule.day > origins.state.day[origin]) | (schedule.slot > origins.state.slot[origin]))


def _usual_volume(model: SymbolModel, profiles: VolumeProfiles, through_day: int, coming: Stamped) -> Floats:
    """Return each coming bar's relative volume, as it is known once a day is over."""
    schedule, profile = coming.as_fitted, profiles.after(through_day)
    usual = profile[schedule.slot] * half_day_factors(model, profile, schedule)
    # A day with new hours borrows the fitted day's times, at which the recent days may have had no rush.
    has_new_hours = np.isin(schedule.day, schedule.day[schedule.slot != coming.schedule.slot])
    return np.where(has_new_hours, profiles.fitted[schedule.slot], usual)


def _fading(burst: float, is_today: Flags) -> Floats:
    """Return the factors by which a burst or a lull lingers in the next bars of its day."""
    left = is_today * np.exp(-np.arange(len(is_today)) / _BURST_BARS)
    return np.exp(_BURST_WEIGHT * np.clip(burst, -_LARGEST_BURST, _LARGEST_BURST) * left)


def _spread(shape: Floats, after_break: Flags, total: float, in_sessions: float) -> Floats:
    """Spread the volume in sessions over their bars, and the rest of the total over the bars that follow breaks."""
    if after_break.all() or not after_break.any() or total <= in_sessions:
        return shape * total / shape.sum()
    of_sessions = in_sessions / shape[~after_break].sum()
    of_breaks = (total - in_sessions) / shape[after_break].sum()
    return shape * np.where(after_break, of_breaks, of_sessions)
