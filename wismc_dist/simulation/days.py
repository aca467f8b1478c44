"""One stock's paths, day by day: whole timestamped days, or the bars inside a seasonal model's sessions."""

from copy import deepcopy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted.loading import ModelSource, load_model
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.sessions.timetable import Stamped, Timetable
from wismc_dist.model.bar_shapes import Moves
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.drift import tilted
from wismc_dist.model.seasons.simulation import DayPathState
from wismc_dist.model.streams import generator
from wismc_dist.simulation.caveats import Caveats, of_stocks
from wismc_dist.simulation.day_table import Clock, DayBars, Written, day_table
from wismc_dist.simulation.path_request import PIECE, Leg, PathRequest, Piece
from wismc_dist.simulation.starts import start_each_path


class DaysCarry(NamedTuple):
    """Where a path stands between two pieces."""

    state: DayPathState
    written: Written


def plan_days(source: ModelSource, request: PathRequest) -> tuple[list[Leg], list[str]]:
    """Check a request, and cut it into legs. Return the warnings too."""
    model = load_model(source)
    warnings = list(of_stocks([Caveats.of(model, model.trading_days, request)], request))
    legs, of_calendar = legs_of(_timetable(model, request), request, model.timetable.last_day)
    return legs, warnings + of_calendar


def legs_of(timetable: Timetable, request: PathRequest, last_day: int) -> tuple[list[Leg], list[str]]:
    """Cut a path's days, which follow the ``last_day``, into legs. Warn of days that are in doubt."""
    dates = timetable.dates(request.days, last_day) if request.days else timetable.dates_for(request.length)
    bars_a_day = len(timetable.longest)
    days_a_leg = max(PIECE // bars_a_day, 1)
    legs, previous = [], last_day
    for first in range(0, len(dates), days_a_leg):
        own = dates[first : first + days_a_leg]
        span = range(previous + 1, int(own[-1]) + 1)
        legs.append(Leg(span=span, bars=len(own) * bars_a_day, work=request.length * len(own) / len(dates)))
        previous = span[-1]
    return legs, timetable.warnings(dates)


def simulate_days(
    source: ModelSource, request: PathRequest, piece: Piece, carry: DaysCarry | None
) -> tuple[pa.Table, DaysCarry | None]:
    """Simulate a piece of the paths. Only a piece of one path can be carried on, and only if it has bars to come."""
    model = load_model(source)
    process, writer = model.day_process, day_table(model, request)
    before = carry.written if carry else writer.beginning()

    # Lay out the bars. A path of so many bars may begin within the data's last day, and shows none after a break.
    finishes_last_day = bool(request.bars) and request.start == "end" and not carry
    stamped = _stamped_bars(_timetable(model, request), piece.span, finishes_last_day)
    schedule = stamped.as_fitted
    shown = slice(None) if request.days else np.flatnonzero(schedule.has_return)[: request.length - before.bars]
    clock = Clock(stamped.time, model.timetable.zone, schedule.after_break)
    tilts = None if request.drift else process.tilts(schedule)

    tables = []
    for paths in piece.groups(len(schedule.day)):
        randoms = [generator(request.seed, model.symbol, "days", path, before.bars) for path in paths]
        state = deepcopy(carry.state) if carry else start_each_path(model, request.start, randoms)
        days = process.simulate_each(state, schedule, randoms)
        log_return = days.log_return if tilts is None else tilted(days.log_return, -tilts)
        loan = None
        if request.ohlc:
            moves = Moves(log_return, model.seasons.profiles[SIZE, schedule.slot], schedule.after_break)
            loan = writer.shapes.like(moves, np.array([random.random(len(schedule.day)) for random in randoms]))
        bars = DayBars(paths, log_return=log_return[:, shown], volume=days.volume[:, shown], loan=loan, clock=clock)
        table, written = writer.of(bars, before)
        tables.append(table)
    is_whole = written.bars == request.bars  # the rest of the data's last day may spare the last leg
    return pa.concat_tables(tables), None if is_whole else DaysCarry(state, written)


def _timetable(model: SymbolModel, request: PathRequest) -> Timetable:
    return model.timetable if request.days else model.timetable.regular


@lru_cache(maxsize=1)
def _stamped_bars(timetable: Timetable, span: range, continues: bool) -> Stamped:
    return timetable.bars(span, continues)
