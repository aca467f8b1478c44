"""What workers do with each stock of a run, so that books can be measured. Each holds one stock's model at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from wismc_dist.errors import InputError
from wismc_dist.forecasting.batch import Wanted, tracked
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.failures import Failure
from wismc_dist.market.panel import DayGrid, Venue
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.portfolio.book_clock import Ahead
from wismc_dist.portfolio.member import Member, Standing, StockLaw
from wismc_dist.portfolio.stored_panel import StoredPanel
from wismc_dist.runs.data_summary import DataSummary
from wismc_dist.runs.days import read_days

Result = TypeVar("Result")


class Survey(NamedTuple):
    """How far a stock's bars reach, with its new ones."""

    summary: DataSummary
    days: Ints
    last: int
    has_new_bars: bool
    warnings: list[str]


class Outlook(NamedTuple):
    """All that the client needs of a stock, beside the correlations."""

    standing: Standing
    laws: list[StockLaw | None]  # by horizon; none if it is gone
    daily: Floats  # its shocks from close to close


def find_venues(stocks: Sequence[Wanted]) -> list[Venue | Failure]:
    """Say when each stock trades."""
    return _each(stocks, lambda own: Venue.of(read_days(own[0])[0]))


def survey_stocks(stocks: Sequence[Wanted], grid: DayGrid, request: ForecastRequest) -> list[Survey | Failure]:
    """Check each stock's new bars, and the horizons."""

    def survey(wanted: Wanted) -> Survey:
        member, warnings = _member(wanted, grid)
        for horizon in request.horizon:
            member.tracker.forecaster.bars_in(horizon)
        return Survey(
            summary=member.tracker.model.summary,
            days=member.shocks.days,
            last=int(member.shocks.times[-1]),
            has_new_bars=member.tracker.later is not None,
            warnings=warnings,
        )

    return _each(stocks, survey)


def forecast_stocks(
    stocks: Sequence[Wanted], panel: StoredPanel, columns: range, aheads: Sequence[Ahead], request: ForecastRequest
) -> list[Outlook]:
    """Write some stocks' columns of the panel, and return their laws."""
    outlooks, shocks, clock = [], [], panel.clock
    for wanted in stocks:
        member, _ = _member(wanted, clock.grid)
        (standing,) = member.standings(clock, aheads[0].time)
        laws = [next(member.laws(clock, ahead, request), None) for ahead in aheads]
        outlooks.append(Outlook(standing, laws, member.shocks.daily_on(clock)))
        shocks.append(member.shocks)
    panel.write(columns, shocks)
    return outlooks


def _member(wanted: Wanted, grid: DayGrid) -> tuple[Member, list[str]]:
    tracker, _, warnings = tracked(*wanted)
    return Member.of(tracker, grid), warnings


def _each(stocks: Sequence[Wanted], work: Callable[[Wanted], Result]) -> list[Result | Failure]:
    results: list[Result | Failure] = []
    for wanted in stocks:
        try:
            results.append(work(wanted))
        except InputError as error:
            results.append(Failure.of(wanted[0].symbol, "", error))
    return results
