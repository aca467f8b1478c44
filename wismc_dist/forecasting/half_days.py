"""The volume of a day that closes early: it is quieter than a usual one, and has a closing rush of its own.

With ``p`` the usual profile, a bar at the time of day ``t`` and ``k`` bars before the early close expects::

    0.85 * (p[t] + 0.7 * rush[k])

``rush`` is what the usual day's last hour has above the half hour before it.
"""

import numpy as np

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.bars import MINUTE
from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.season_tables import Schedule

_LEVEL = 0.85
_RUSH_SHARE = 0.7
_RUSH_LENGTH = 60 * MINUTE  # a day must also be this much shorter than usual, or it would have two rushes in one


def half_day_factors(model: SymbolModel, profile: Floats, schedule: Schedule) -> Floats:
    """Return what to multiply a profile of volume by, for each coming bar. Only a calendar knows of half days."""
    factors = np.ones(len(schedule.day))
    if not model.seasonal or not (sessions := model.timetable.sessions):
        return factors
    week, has_bars = model.timetable.week, model.trading_days.has_bars
    rush_bars = max(_RUSH_LENGTH // model.trading_days.bars.length, 1)
    dates = np.unique(schedule.day)
    for date, slots in zip(dates, sessions.slots(dates, otherwise=week), strict=True):
        usual = week[date % 7][has_bars[week[date % 7]]]
        is_short = len(slots) <= len(usual) - rush_bars and slots[-1] <= usual[-1] - rush_bars
        if is_short and has_bars[slots].all():  # a day with new hours borrows the whole of the usual day
            rush = _rush(profile[usual], rush_bars)[-len(slots) :]
            added = np.zeros(len(profile))
            added[slots[-len(rush) :]] = _RUSH_SHARE * rush
            own = schedule.slot[schedule.day == date]
            factors[schedule.day == date] = _LEVEL * (1 + added[own] / profile[own])
    return factors


def _rush(usual_day: Floats, bars: int) -> Floats:
    """Return what each of a day's last bars has above the lull before them."""
    lull = usual_day[:-bars][-max(bars // 2, 1) :]
    return np.maximum(usual_day[-bars:] - np.median(lull), 0)
