"""What stocks that are simulated together share: one clock, and the real days that serve as donors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.loading import ModelSource, load_days, load_model
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.lists.books import named
from wismc_dist.market.panel import DayGrid, Venue, leader_among
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import FORECAST, TOTAL, WEIGHT
from wismc_dist.model.together.donors import Donors
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.simulation.caveats import Caveats, of_ends, of_stand_ins, of_stocks
from wismc_dist.simulation.day_table import DayTable
from wismc_dist.simulation.days import legs_of
from wismc_dist.simulation.path_request import Leg, PathRequest

_WHOLE = 0.75  # of the returns of a stock's median day. A day with a circuit breaker has more, and a half day fewer.
_FEWEST_DONORS = 10


class WholeDays(NamedTuple):
    """The days on which a stock traded through most of the session."""

    dates: Ints
    log_sizes: Floats
    fitted: int  # how many of them were fitted. Only those can be donors.

    @classmethod
    def of(cls, model: SymbolModel, grid: DayGrid) -> "WholeDays":
        """Go through all of a model's data."""
        data = model.trading_days
        layout = grid.layout(data, data.days.schedule)
        rows = np.flatnonzero(~layout.after_break & (layout.column >= 0))
        ends = np.flatnonzero(np.diff(layout.day[rows], append=np.iinfo(np.int64).max))
        counts, last_rows = np.diff(ends, prepend=-1), rows[ends]
        tallies = model.adjusted.sizes.today[last_rows]
        is_whole = (counts >= _WHOLE * np.median(counts)) & (tallies[:, TOTAL] > 0)
        tallies, last_rows = tallies[is_whole], last_rows[is_whole]
        return cls(
            dates=layout.day[last_rows].astype(np.int32),
            log_sizes=(tallies[:, FORECAST] + np.log(tallies[:, TOTAL] / tallies[:, WEIGHT])).astype(np.float32),
            fitted=int(np.searchsorted(last_rows, len(data.before(model.summary.fitted).log_return))),
        )


@dataclass(frozen=True, kw_only=True)
class Market:
    """All that a stock's task needs to know of the others. Workers keep what they make of it, so it can be hashed."""

    leader: ModelSource  # whose timetable all follow
    dates: tuple[int, ...]  # of the donors
    log_sizes: tuple[float, ...]  # on each, as the mean over the stocks
    grid: DayGrid = field(compare=False)
    donors: Donors = field(compare=False)


class _Clock(NamedTuple):
    grid: DayGrid
    legs: list[Leg]
    warnings: list[str]


def market_flow(sources: Sequence[ModelSource], request: PathRequest) -> Flow:
    """Look at each stock. Return their `Market`, the legs of a path, and the warnings."""
    venues: list[Venue] = yield [Task(find_venue, (source,)) for source in sources]
    by_symbol = {source.symbol: source for source in sources}
    leader = by_symbol[leader_among(venues)]
    (clock,) = yield [Task(find_clock, (leader, request))]
    surveys = yield [Task(survey_days, (source, request, clock.grid)) for source in sources]
    whole = {symbol: days for symbol, (days, _) in zip(by_symbol, surveys, strict=True)}

    dates = _donor_dates(whole)
    later = _dates_of_most([own.dates[own.dates > dates[-1]] for own in whole.values()], len(whole))
    log_sizes = _mean_log_sizes([*whole.values()], np.append(dates, later))
    market = Market(
        leader=leader,
        dates=tuple(dates.tolist()),
        log_sizes=tuple(log_sizes[: len(dates)].tolist()),
        grid=clock.grid,
        donors=Donors.of(log_sizes, len(dates)),
    )
    lacking = {symbol: len(np.setdiff1d(dates, own.dates[: own.fitted])) for symbol, own in whole.items()}
    warnings = [
        *of_stocks([caveats for _, caveats in surveys], request),
        *of_stand_ins(lacking, len(dates)),
        *of_ends(venues, request),
        *clock.warnings,
    ]
    return market, clock.legs, warnings


def find_venue(source: ModelSource) -> Venue:
    """Say when a stock trades."""
    return Venue.of(load_days(source))


def find_clock(leader: ModelSource, request: PathRequest) -> _Clock:
    """Take the grid from the leader's fitted days, and the days to come from its timetable."""
    timetable = Timetable.of(load_days(leader))
    slots = timetable.fitted_day if len(timetable.fitted_day) else timetable.longest
    return _Clock(DayGrid.at(timetable.data, slots), *legs_of(timetable, request))


def survey_days(source: ModelSource, request: PathRequest, grid: DayGrid) -> tuple[WholeDays, Caveats]:
    """Check that a stock can meet a request, and find its whole days."""
    model = load_model(source)
    caveats = Caveats.of(DayTable(model, request))
    if not (days := WholeDays.of(model, grid)).fitted:
        raise InputError(f"{model.symbol} has no whole day on which its price moved. Leave it out with --symbols.")
    return days, caveats


def _donor_dates(whole: Mapping[str, WholeDays]) -> Ints:
    """Take the fitted days that most stocks have. If there are hardly any, take those that any stock has."""
    each = [own.dates[: own.fitted] for own in whole.values()]
    if len(dates := _dates_of_most(each, len(each))) < _FEWEST_DONORS:
        dates = np.unique(np.concatenate(each))
    if len(dates) < _FEWEST_DONORS:
        raise InputError(
            f"Simulating together needs {_FEWEST_DONORS} whole days to draw on, and the data of {named(whole)} has "
            f"{len(dates)}. Calibrate on more days."
        )
    return dates


def _dates_of_most(each: Sequence[Ints], stocks: int) -> Ints:
    dates, counts = np.unique(np.concatenate(each), return_counts=True)
    return dates[counts > stocks / 2]


def _mean_log_sizes(stocks: Sequence[WholeDays], dates: Ints) -> Floats:
    """Average the stocks' log sizes, each less its own mean, over those that have each date."""
    sums, counts = np.zeros((2, len(dates)))
    for own in stocks:
        _, of_market, of_own = np.intersect1d(dates, own.dates, return_indices=True)
        sums[of_market] += own.log_sizes[of_own] - own.log_sizes[: own.fitted].mean()
        counts[of_market] += 1
    return sums / counts
