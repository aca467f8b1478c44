"""What stocks that are simulated together share: one clock, and the real days that serve as donors."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.loading import ModelSource, load_days, load_summary, series_of
from wismc_dist.market.lists.books import named
from wismc_dist.market.panel import DayGrid, Venue, leader_among
from wismc_dist.market.sessions.recent_days import RecentDays
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.together.donors import Donors
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.simulation.caveats import Caveats, of_donors, of_ends, of_stamps, of_stocks
from wismc_dist.simulation.day_table import lot_of
from wismc_dist.simulation.days import legs_of
from wismc_dist.simulation.path_request import Leg, PathRequest
from wismc_dist.simulation.whole_days import WholeDays

_FEWEST_DONORS = 10


@dataclass(frozen=True, kw_only=True)
class Market:
    """All that a stock's task needs to know of the others. Workers keep what they make of it, so it can be hashed."""

    leader: ModelSource  # whose timetable all follow
    dates: tuple[int, ...]  # of the donors
    log_sizes: tuple[float, ...]  # on each, as the mean over the stocks
    has_whole_volumes: bool  # in every stock. One column holds them all, and so has one type.
    grid: DayGrid = field(compare=False)
    donors: Donors = field(compare=False)


class _Survey(NamedTuple):
    """What the client needs to know of a stock."""

    venue: Venue
    caveats: Caveats
    grid: DayGrid  # on which the days were found
    days: WholeDays
    last_day: int
    has_whole_volumes: bool


def market_flow(sources: Sequence[ModelSource], request: PathRequest) -> Flow:
    """Look at each stock. Return their `Market`, the legs of a path, and the warnings."""
    by_symbol = {source.symbol: source for source in sources}
    found = yield [Task(survey_stock, (source, request, None)) for source in sources]
    surveys: dict[str, _Survey] = dict(zip(by_symbol, found, strict=True))
    leader_among(own.venue for own in surveys.values())  # which refuses stocks of different markets
    leader, own_grids = _leader(surveys), {symbol: own.grid for symbol, own in surveys.items()}
    grid, last_day = own_grids[leader], max(own.last_day for own in surveys.values())
    unlike = [symbol for symbol, own in own_grids.items() if not np.array_equal(own.begins, grid.begins)]
    (legs, of_calendar), *found = yield [
        Task(plan_market, (by_symbol[leader], request, last_day)),
        *(Task(survey_stock, (by_symbol[symbol], request, grid)) for symbol in unlike),
    ]
    surveys |= zip(unlike, found, strict=True)

    whole = {symbol: own.days for symbol, own in surveys.items()}
    dates = _donor_dates(whole)
    later = _dates_of_most([own.dates[own.dates > dates[-1]] for own in whole.values()])
    log_sizes = _mean_log_sizes([*whole.values()], np.append(dates, later))
    market = Market(
        leader=by_symbol[leader],
        dates=tuple(dates.tolist()),
        log_sizes=tuple(log_sizes[: len(dates)].tolist()),
        has_whole_volumes=all(own.has_whole_volumes for own in surveys.values()),
        grid=grid,
        donors=Donors.of(log_sizes, len(dates)),
    )
    warnings = [
        *of_stocks([own.caveats for own in surveys.values()], request),
        *of_stamps(own_grids, leader),
        *of_donors(whole, dates),
        *of_ends({symbol: own.last_day for symbol, own in surveys.items()}, request),
        *of_calendar,
    ]
    return market, legs, warnings


def survey_stock(source: ModelSource, request: PathRequest, grid: DayGrid | None) -> _Survey:
    """Check that a stock can meet a request, and find its whole days on a grid: by default, that of its usual day."""
    data, seasons = load_days(source)
    venue, caveats = Venue.of(data), Caveats.of(source, data, request)
    if grid is None:
        usual = RecentDays.of(data.like or data).longest
        grid = DayGrid.at(data, usual if len(usual) else np.flatnonzero(data.has_bars))
    return _Survey(
        venue=venue,
        caveats=caveats,
        grid=grid,
        days=WholeDays.of(data, seasons, load_summary(source).fitted, grid),
        last_day=int(data.days.schedule.day[-1]),
        has_whole_volumes="volume" in series_of(source) and lot_of(data) > 0,
    )


def plan_market(leader: ModelSource, request: PathRequest, last_day: int) -> tuple[list[Leg], list[str]]:
    """Cut the leader's days after the market's last into legs, and warn of days that are in doubt."""
    return legs_of(timetable_of(leader), request, last_day)


@lru_cache(maxsize=1)
def timetable_of(leader: ModelSource) -> Timetable:
    """Return a stock's days to come. A worker keeps them for its next task."""
    return Timetable.of(load_days(leader)[0])


def _leader(surveys: Mapping[str, _Survey]) -> str:
    """Name a stock whose usual day is the commonest, or else the longest. A thinly traded one knows too few bars."""
    days = {symbol: own.grid.begins.tobytes() for symbol, own in surveys.items()}
    shared = Counter(days.values())
    return max(surveys, key=lambda own: (shared[days[own]], len(days[own]), surveys[own].venue.standing, own))


def _donor_dates(whole: Mapping[str, WholeDays]) -> Ints:
    """Take the fitted days that most stocks have. If there are hardly any, take those that any stock has."""
    if idle := [symbol for symbol, own in whole.items() if not own.fitted]:
        raise InputError(f"{named(idle)} has no whole day on which the price moved. Leave it out with --symbols.")
    each = [own.fitted_dates for own in whole.values()]
    if len(dates := _dates_of_most(each)) < _FEWEST_DONORS:
        dates = np.unique(np.concatenate(each))
    if len(dates) < _FEWEST_DONORS:
        raise InputError(
            f"Simulating together needs {_FEWEST_DONORS} whole days to draw on, and the data of {named(whole)} has "
            f"{len(dates)}. Calibrate on more days."
        )
    return dates


def _dates_of_most(each: Sequence[Ints]) -> Ints:
    dates, counts = np.unique(np.concatenate(each), return_counts=True)
    return dates[counts > len(each) / 2]


def _mean_log_sizes(stocks: Sequence[WholeDays], dates: Ints) -> Floats:
    """Average over the stocks that have each date."""
    sums, counts = np.zeros((2, len(dates)))
    for own in stocks:
        _, of_market, of_own = np.intersect1d(dates, own.dates, return_indices=True)
        sums[of_market] += own.log_sizes[of_own]
        counts[of_market] += 1
    return sums / counts
