"""One stock's share of a simulated market. All that it has in common with the others follows from the seed."""

from copy import deepcopy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted.loading import ModelSource, load_model
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.likely_splits import likely_splits
from wismc_dist.market.panel import DayGrid
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.drift import tilted
from wismc_dist.model.seasons.simulation import DayPathState, without_holes
from wismc_dist.model.streams import generator
from wismc_dist.model.together.donor_days import DonorDays
from wismc_dist.model.together.driven import DrivenProcess
from wismc_dist.model.together.openings import Openings
from wismc_dist.model.together.plan import Layout, Plan
from wismc_dist.simulation.day_table import Clock, DayBars, Written, day_table
from wismc_dist.simulation.market import Market, timetable_of
from wismc_dist.simulation.path_request import COLUMNS, PathRequest, Piece
from wismc_dist.simulation.starts import start_days
from wismc_dist.simulation.whole_days import WholeDays


class TogetherCarry(NamedTuple):
    """Where a path stands between two pieces."""

    state: DayPathState
    written: Written
    days: int  # so far


def simulate_together(
    market: Market, source: ModelSource, request: PathRequest, piece: Piece, carry: TogetherCarry | None
) -> tuple[pa.Table, TogetherCarry]:
    """Simulate a piece of one stock's paths. Only a piece of one path can be carried on."""
    layout, clock = _coming(market, piece.span)
    model = load_model(source)
    process, writer = driven_process(model, market, request.seed), day_table(model, request)
    before, done = (carry.written, carry.days) if carry else (writer.beginning(), 0)
    days = range(done, done + int(layout.day[-1]) + 1)
    tilts = process.tilts(layout) if request.drift else None

    tables = []
    for paths in piece.groups(len(clock.time)):
        plan = plan_of(market, request, layout, paths, days)
        state = deepcopy(carry.state) if carry else _start(model, process, request, plan.donors[:, 0])
        driven = process.simulate(state, plan)
        bars = DayBars(
            paths=paths,
            log_return=driven.log_return if tilts is None else tilted(driven.log_return, tilts),
            volume=driven.volume,
            loan=driven.loan if request.ohlc else None,
            clock=clock,
        )
        table, written = writer.of(bars, before)
        tables.append(table)
    table = pa.concat_tables(tables)
    if not market.has_whole_volumes:
        table = table.set_column(COLUMNS.index("volume"), "volume", table["volume"].cast(pa.float64(), safe=False))
    return table, TogetherCarry(state, written, days.stop)


def plan_of(market: Market, request: PathRequest, layout: Layout, paths: range, days: range) -> Plan:
    """Draw the donors of some days of some paths, and shuffle them. Every stock draws the same."""
    donors = np.array([_donors_of(market, request, path, days) for path in paths])
    randoms = [generator(request.seed, "shuffles", path, days.start) for path in paths]
    return Plan.draw(layout, len(market.grid), donors, randoms)


@lru_cache(maxsize=2)
def driven_process(model: SymbolModel, market: Market, seed: int) -> DrivenProcess:
    """Rank a stock's bars, and lay them over the market's donors. A worker keeps that for its next task."""
    own, data, grid = model.day_process, model.trading_days, market.grid
    openings = Openings(
        days=own.days,
        layout=grid.layout(data, own.days.schedule),
        width=len(grid),
        dates=whole_days(model, grid).standing_in(np.array(market.dates), np.array(market.log_sizes)),
        counted=without_holes(own.days.schedule) & _without_splits(model),
    )
    slots = grid.slots_of(data)
    donor_days = DonorDays.of(own, openings, slots, grid.after_break)
    return DrivenProcess.of(own, donor_days, slots, generator(seed, model.symbol, "ties"))


def whole_days(model: SymbolModel, grid: DayGrid) -> WholeDays:
    """Find a model's whole days."""
    return WholeDays.of(model.trading_days, model.data.seasons, model.summary.fitted, grid)


def _without_splits(model: SymbolModel) -> Flags:
    """Mark all the fitted bars but those whose move is a likely split. A crash of the same size stays."""
    data = model.trading_days
    splits = data.rows[[split.row for split in likely_splits(data.bars)]]
    return ~np.isin(np.arange(len(model.day_process.days.log_return)), splits)


def _donors_of(market: Market, request: PathRequest, path: int, days: range) -> Ints:
    """Go on tour after tour of the donors, each from the same first day."""
    first = market.donors.first(request.start == "end", generator(request.seed, "first donor", path))
    tours = range(days.start // len(market.donors), (days.stop - 1) // len(market.donors) + 1)
    donors = np.concatenate([market.donors.tour(first, generator(request.seed, "tour", path, own)) for own in tours])
    return donors[days.start % len(market.donors) :][: len(days)]


def _start(model: SymbolModel, process: DrivenProcess, request: PathRequest, donors: Ints) -> DayPathState:
    random = generator(request.seed, model.symbol, "start")  # for waiting times, which a driven chain does not use
    if request.start == "end":
        return start_days(model, "end", random, len(donors))
    return process.on_mornings(donors, random)


@lru_cache(maxsize=1)
def _coming(market: Market, span: range) -> tuple[Layout, Clock]:
    """Lay out the leader's bars. One that lies off the grid takes the column before it."""
    timetable = timetable_of(market.leader)
    stamped = timetable.bars(span)
    schedule, grid = stamped.as_fitted, market.grid
    columns = np.maximum(np.searchsorted(grid.slots_of(timetable.data), schedule.slot, "right") - 1, 0)
    day = np.append(0, np.diff(schedule.day) != 0).cumsum()
    return Layout(day, columns, schedule.after_break), Clock(stamped.time, timetable.zone, schedule.after_break)
