"""One stock's real days as donors: which of its bars lies in each cell, and how each day surprised its forecast."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import LEVEL, NOISE, SIZE, Memory
from wismc_dist.model.seasons.profiles import means_by
from wismc_dist.model.seasons.simulation import DayProcess
from wismc_dist.model.together.plan import Layout

_LATE = 0.1  # of a day: a stock's first trade may come so long after the market opens


class _Outcomes(NamedTuple):
    """How each real day turned out, beside its forecast."""

    surprises: Floats  # [day, kind], in logs
    turnover: Floats  # its volume over the forecast, which is a mean of logs and so lies below it


@dataclass(frozen=True, eq=False, kw_only=True)
class DonorDays:
    """Tables over the market's donors. A *row* numbers one of the stock's fitted bars."""

    inside: Ints  # [donor, column]: a row that has a return
    opening: Ints  # [donor, column]: a row that follows a break at about that time, or -1 if the data has no break
    first: Ints  # [donor]: the day's first row
    mornings: Floats  # [donor, kind, day back]: the past on which the day opened
    surprises: Floats  # [donor, kind]
    turnover: Floats  # [donor]

    @classmethod
    def of(cls, process: DayProcess, layout: Layout, width: int, dates: Ints, usable_breaks: Flags) -> Self:
        """Take the stock's days of some ``dates``, one for each donor. A bar off the grid has a negative column."""
        inside = _inside_rows(layout, width, dates)
        day_number = np.append(0, np.diff(process.days.schedule.day) > 0).cumsum()
        own_days = day_number[inside[:, width // 2]]
        surprises, turnover = (values[own_days] for values in _outcomes(process, day_number))
        bias = _bias(process, surprises)
        return cls(
            inside=inside,
            opening=_opening_rows(layout, width, dates, usable_breaks),
            first=np.searchsorted(day_number, own_days),
            mornings=process.adjusted.mornings[own_days],
            surprises=surprises - bias,
            turnover=turnover / np.exp(bias[LEVEL]),
        )


def _rows_in_cells(layout: Layout, width: int, dates: Ints, kept: Flags) -> Ints:
    """Return ``[date, column]``: the kept row that lies there, or -1."""
    distinct, same = np.unique(dates, return_inverse=True)
    rows = np.flatnonzero(kept & (layout.column >= 0) & np.isin(layout.day, distinct))
    table = np.full((len(distinct), width), -1, np.int32)
    table[np.searchsorted(distinct, layout.day[rows]), layout.column[rows]] = rows
    return table[same]


def _inside_rows(layout: Layout, width: int, dates: Ints) -> Ints:
    """Fill each cell that has no return, such as the day's first, from the other half of its day."""
    table = _rows_in_cells(layout, width, dates, ~layout.after_break)
    for day in table:
        empty, rows = np.flatnonzero(day < 0), day[day >= 0]
        day[empty] = rows[(empty + width // 2) % len(rows)]
    return table


def _opening_rows(layout: Layout, width: int, dates: Ints, usable: Flags) -> Ints:
    """Give each cell the first break at or soon after it. Failing that, take the latest donor's that has one.

    A column near which no donor has a break takes those of the first column.
    """
    table = _rows_in_cells(layout, width, dates, usable)
    columns, donors = np.arange(width), np.arange(len(dates))[:, None]
    next_break = np.minimum.accumulate(np.where(table >= 0, columns, 2 * width)[:, ::-1], axis=1)[:, ::-1]
    has_one = next_break - columns <= _LATE * width
    table = np.where(has_one, table[donors, next_break % width], -1)
    lender = np.maximum.accumulate(np.where(has_one, donors, has_one.argmax(axis=0)), axis=0)
    return np.where(has_one.any(axis=0), table[lender, columns], table[lender[:, :1], 0])


def _outcomes(process: DayProcess, day_number: Ints) -> _Outcomes:
    """Measure each fitted day as `adjust` did."""
    from wismc_dist.model.compiled.seasons import roll_days

    seasons, days, adjusted = process.seasons, process.days, process.adjusted
    count, inside = len(adjusted.mornings), days.schedule.has_return
    day, slot, volume = day_number[inside], days.schedule.slot[inside], days.volume[inside]
    forecasts = np.empty((count, 1, 3))
    roll_days(seasons, Memory.after(adjusted.mornings), np.zeros_like(forecasts), forecasts)

    profile = seasons.profiles[SIZE, slot]
    sizes = means_by(day, profile * np.abs(adjusted.returns[inside]), count)
    expected, traded = seasons.profiles[LEVEL, slot] + forecasts[day, 0, LEVEL], volume > 0
    changes = np.abs(adjusted.series["volume"])

    surprises = np.empty((count, 3))
    surprises[:, SIZE] = _log_or_zero(sizes) - _log_or_zero(means_by(day, profile, count))
    surprises[:, LEVEL] = means_by(day[traded], np.log(volume[traded]) - expected[traded], count)
    surprises[:, NOISE] = _log_or_zero(means_by(day[changes > 0], changes[changes > 0], count))
    turnover = means_by(day, volume, count) / np.maximum(means_by(day, np.exp(expected), count), 1e-300)
    return _Outcomes(surprises, turnover)


def _bias(process: DayProcess, surprises: Floats) -> Floats:
    """Return the donors' mean surprises, which a daily regression would multiply by up to 33.

    They are near 0 over all days, but half days and halted ones are no donors. A plain model has no regressions.
    """
    counted = surprises.copy()
    counted[:, SIZE] = np.maximum(counted[:, SIZE], process.seasons.least_surprise)
    return counted.mean(axis=0) * process.seasons.persistence.any(axis=1)


def _log_or_zero(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, 1.0))
