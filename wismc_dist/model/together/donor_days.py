"""One stock's real days as donors: which of its bars lies in each cell, and how each day surprised its forecast."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import LEVEL, NOISE, SIZE, Memory
from wismc_dist.model.seasons.profiles import means_by
from wismc_dist.model.seasons.simulation import DayProcess
from wismc_dist.model.together.openings import Openings
from wismc_dist.model.together.plan import Layout


@dataclass(frozen=True, eq=False, kw_only=True)
class DonorDays:
    """Tables over the market's donors. A *row* numbers one of the stock's fitted bars."""

    inside: Ints  # [donor, column]: a row that has a return
    openings: Openings
    first: Ints  # [donor]: the day's first row
    mornings: Floats  # [donor, kind, day back]: the past on which the day opened
    surprises: Floats  # [donor, kind], in logs
    forecasts: Floats  # [row, kind]: those of each row's day
    turnover: Floats  # [donor]: the volume of the sessions over its forecast, a mean of logs that lies below it

    @classmethod
    def of(cls, process: DayProcess, openings: Openings, slots: Ints, opens: Flags) -> Self:
        """Take the stock's day for each donor, given its time of day at each column, and the columns that open."""
        layout, width, dates = openings.layout, openings.width, openings.dates
        inside = _inside_rows(layout, width, dates)
        day_number = np.append(0, np.diff(process.days.schedule.day) > 0).cumsum()
        own_days = day_number[inside[:, width // 2]]
        forecasts = _forecasts(process)
        surprises = _surprises(process, day_number, forecasts)[own_days]
        bias = _bias(process, surprises)

        volume = process.days.volume * (layout.column >= 0)
        for column in np.flatnonzero(opens).tolist():
            volume[openings.at(column).rows] = 0.0
        usual = np.exp(process.seasons.profiles[LEVEL, slots[~opens]]).sum()
        return cls(
            inside=inside,
            openings=openings,
            first=np.searchsorted(day_number, own_days),
            mornings=process.adjusted.mornings[own_days],
            surprises=surprises - bias,
            forecasts=forecasts.astype(np.float32)[day_number],
            turnover=np.bincount(day_number, volume)[own_days]
            / (usual * np.exp(forecasts[own_days, LEVEL] + bias[LEVEL])),
        )


def _inside_rows(layout: Layout, width: int, dates: Ints) -> Ints:
    """Return ``[date, column]``. A cell that has no return, such as the day's first, takes one from the other half."""
    distinct, same = np.unique(dates, return_inverse=True)
    rows = np.flatnonzero(~layout.after_break & (layout.column >= 0) & np.isin(layout.day, distinct))
    table = np.full((len(distinct), width), -1, np.int32)
    table[np.searchsorted(distinct, layout.day[rows]), layout.column[rows]] = rows
    table = np.where(table < 0, np.roll(table, width // 2, axis=1), table)
    for day in np.flatnonzero((table < 0).any(axis=1)):
        empty, own = np.flatnonzero(table[day] < 0), table[day][table[day] >= 0]
        table[day, empty] = own[empty % len(own)]
    return table[same]


def _forecasts(process: DayProcess) -> Floats:
    """Return ``[day, kind]``: what the daily regressions gave on each fitted morning."""
    from wismc_dist.model.compiled.seasons import roll_days

    forecasts = np.empty((len(process.adjusted.mornings), 1, 3))
    roll_days(process.seasons, Memory.after(process.adjusted.mornings), np.zeros_like(forecasts), forecasts)
    return forecasts[:, 0]


def _surprises(process: DayProcess, day_number: Ints, forecasts: Floats) -> Floats:
    """Return ``[day, kind]``: how far each fitted day was from those forecasts, as `adjust` measured it."""
    seasons, days, adjusted = process.seasons, process.days, process.adjusted
    count, inside = len(forecasts), days.schedule.has_return
    day, slot, volume = day_number[inside], days.schedule.slot[inside], days.volume[inside]
    profile = seasons.profiles[SIZE, slot]
    sizes = means_by(day, profile * np.abs(adjusted.returns[inside]), count)
    expected, traded = seasons.profiles[LEVEL, slot] + forecasts[day, LEVEL], volume > 0
    changes = np.abs(adjusted.series["volume"])

    surprises = np.empty((count, 3))
    surprises[:, SIZE] = _log_or_zero(sizes) - _log_or_zero(means_by(day, profile, count))
    surprises[:, LEVEL] = means_by(day[traded], np.log(volume[traded]) - expected[traded], count)
    surprises[:, NOISE] = _log_or_zero(means_by(day[changes > 0], changes[changes > 0], count))
    return surprises


def _bias(process: DayProcess, surprises: Floats) -> Floats:
    """Return the donors' mean surprises, which a daily regression would multiply by up to 33.

    They are near 0 over all days, but half days and halted ones are no donors. A plain model has no regressions.
    """
    counted = surprises.copy()
    counted[:, SIZE] = np.maximum(counted[:, SIZE], process.seasons.least_surprise)
    return counted.mean(axis=0) * process.seasons.persistence.any(axis=1)


def _log_or_zero(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, 1.0))
