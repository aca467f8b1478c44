"""Paths that are simulated day by day: whole timestamped days, or the bars inside a seasonal model's sessions."""

from copy import deepcopy
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.fitted.loading import ModelSource, load_model
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.sessions.timetable import Stamped, Timetable
from wismc_dist.model.arrays import Floats
from wismc_dist.model.seasons.simulation import DayPathState
from wismc_dist.model.streams import generator
from wismc_dist.simulation.path_request import PIECE, Leg, PathRequest, Piece
from wismc_dist.simulation.starts import start_days

_MOST_VOLUME = 2.0**53  # past which a float is whole whether it is meant to be or not


class DaysCarry(NamedTuple):
    """Where a path stands between two pieces."""

    state: DayPathState
    bars: int  # so far
    log_price: float  # before rounding
    volume: float  # of the last bar that traded


def plan_legs(source: ModelSource, request: PathRequest) -> tuple[list[Leg], list[str]]:
    """Cut a path's days into legs, and warn of days that are in doubt."""
    model = load_model(source)
    timetable = _timetable(model, request)
    if request.tick and request.tick > (last_price := _last_price(model)):
        raise InputError(
            f"A tick of {request.tick:g} is above the last price, {last_price:g}. Give it in the data's unit."
        )
    dates = timetable.dates(request.days) if request.days else timetable.dates_for(request.length)
    bars_a_day = len(timetable.longest)
    days_a_leg = max(PIECE // bars_a_day, 1)
    legs, previous = [], timetable.last_day
    for first in range(0, len(dates), days_a_leg):
        own = dates[first : first + days_a_leg]
        span = range(previous + 1, int(own[-1]) + 1)
        legs.append(Leg(span=span, bars=len(own) * bars_a_day, work=request.length * len(own) / len(dates)))
        previous = span[-1]
    return legs, timetable.warnings(dates)


def simulate_days(
    source: ModelSource, request: PathRequest, piece: Piece, carry: DaysCarry | None
) -> tuple[pa.Table, DaysCarry]:
    """Simulate a piece of the paths. Only a piece of one path can be carried on."""
    model = load_model(source)
    done = carry.bars if carry else 0

    # Lay out the bars. A path of so many bars may begin within the data's last day, and shows none after a break.
    finishes_last_day = bool(request.bars) and request.start == "end" and not carry
    stamped = _stamped_bars(_timetable(model, request), piece.span, finishes_last_day)
    schedule = stamped.as_fitted
    shown = slice(None) if request.days else np.flatnonzero(schedule.has_return)[: request.length - done]

    # Run the chains, and put the seasons back.
    randoms = [generator(request.seed, model.symbol, "days", path, done) for path in piece.paths]
    states = [deepcopy(carry.state) if carry else start_days(model, request.start, random) for random in randoms]
    days, memory = model.day_process.simulate_each(states, schedule, randoms)
    log_return = days.log_return[:, shown]
    volume = days.volume[:, shown]

    # Turn the returns into prices.
    log_price_before = carry.log_price if carry else np.log(_last_price(model))
    log_price = log_return.cumsum(axis=1) + log_price_before
    price: Floats = np.exp(log_price)
    if request.tick:
        price = _on_ticks(price, request.tick)
        log_return = _log_changes(price, float(_on_ticks(np.exp(np.array(log_price_before)), request.tick)))

    # Round whole days' volumes to the data's lot.
    lot = _lot(model) if request.days else 0
    if lot:
        volume = np.maximum(np.rint(volume / lot), volume > 0) * lot
    volume_before = carry.volume if carry else model.summary.volume.last if model.summary.volume else 1.0
    traded = _last_traded(volume, volume_before)

    paths, bars = price.shape
    empty = pa.nulls(paths * bars, pa.float64())  # for a series that was not calibrated
    has_returns, has_volume = "returns" in model.chains, "volume" in model.chains
    columns = {
        "path": np.repeat(piece.paths, bars),
        "bar": np.tile(np.arange(done, done + bars), paths),
        "log_return": log_return.ravel() if has_returns else empty,
        "log_volume_change": _log_changes(traded, volume_before).ravel() if has_volume else empty,
        "price": price.ravel() if has_returns else empty,
        "volume": volume.astype(np.int64 if lot else float).ravel() if has_volume else empty,
    }
    if request.days:
        columns["time"] = pa.array(np.tile(stamped.time * 1000, paths), pa.timestamp("ms", model.timetable.zone))
        columns["after_break"] = np.tile(schedule.after_break, paths)
    return pa.table(columns), DaysCarry(
        state=DayPathState(states[-1].chains, memory),
        bars=done + bars,
        log_price=float(log_price[-1, -1]),
        volume=float(traded[-1, -1]),
    )


def _timetable(model: SymbolModel, request: PathRequest) -> Timetable:
    return model.timetable if request.days else model.timetable.regular


def _last_price(model: SymbolModel) -> float:
    return float(model.trading_days.bars.price[-1])


@lru_cache(maxsize=1)
def _stamped_bars(timetable: Timetable, span: range, continues: bool) -> Stamped:
    return timetable.bars(span, continues)


@lru_cache(maxsize=2)
def _lot(model: SymbolModel) -> int:
    """Return the whole number of which every real volume is a multiple, or 0 if they are not whole."""
    volume = model.trading_days.days.volume
    return int(np.gcd.reduce(volume.astype(np.int64))) if volume.max() < _MOST_VOLUME and not (volume % 1).any() else 0


def _on_ticks(price: Floats, tick: float) -> Floats:
    """Round to whole ticks, at least one, and then to the tick's decimals, so that 0.3 is written as 0.3."""
    return np.round(np.maximum(np.rint(price / tick), 1) * tick, max(-int(Decimal(repr(tick)).as_tuple().exponent), 0))


def _last_traded(volume: Floats, before: float) -> Floats:
    """Give each bar with no trade the volume of the last bar that had one."""
    if volume.all():
        return volume
    padded = np.column_stack([np.full(len(volume), before), volume])
    latest = np.maximum.accumulate((padded > 0) * np.arange(padded.shape[1]), axis=1)
    return np.take_along_axis(padded, latest[:, 1:], axis=1)


def _log_changes(levels: Floats, before: float) -> Floats:
    return np.diff(np.log(levels), prepend=np.log(before))
