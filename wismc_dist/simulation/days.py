"""Paths that are simulated day by day: whole timestamped days, or the bars inside a seasonal model's sessions."""

from copy import deepcopy
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import Model, SymbolModel, load_fitted
from wismc_dist.market.sessions.timetable import Stamped, Timetable
from wismc_dist.model.arrays import Floats
from wismc_dist.model.seasons.simulation import DayPathState
from wismc_dist.model.streams import generator
from wismc_dist.simulation.path_request import COLUMNS, DAY_COLUMNS, PIECE, Leg, PathRequest, Piece

_MOST_VOLUME = 2.0**53  # past which a float is whole whether it is meant to be or not


class _Carry(NamedTuple):
    """Where a path stands between two pieces."""

    travellers: DayPathState
    bars: int
    log_price: float  # before rounding
    volume: float  # of the last bar that traded


def lay_out_days(model: Model, request: PathRequest) -> tuple[list[Leg], list[str]]:
    """Cut a path's days into legs, and warn of days that the calendar does not reach."""
    fitted = load_fitted(model)
    timetable, last_price, warnings = _timetable(fitted, request), fitted.data["last_price"], []
    if request.tick and request.tick > last_price:
        raise InputError(
            f"A tick of {request.tick:g} is above the last price, {last_price:g}. Give it in the data's unit."
        )
    dates = timetable.dates(request.days) if request.days else timetable.dates_for(request.length)
    if timetable.calendar and dates[-1].astype("M8[D]").item().year > (last := timetable.calendar.years[1]):
        warnings.append(
            f"The calendar {timetable.calendar.name} ends with {last}, so later days have no holidays or early closes. "
            "A newer exchange_calendars may know them."
        )
    step = max(PIECE // len(timetable.longest), 1)
    ends = [timetable.last_day, *dates[step - 1 : -1 : step].tolist(), int(dates[-1])]
    counts = np.diff(np.searchsorted(dates, ends, "right")).tolist()
    legs = [
        Leg(range(previous + 1, last + 1), count * len(timetable.longest), request.length * count / len(dates))
        for previous, last, count in zip(ends, ends[1:], counts, strict=False)
    ]
    return legs, warnings


def simulate_days(model: Model, request: PathRequest, piece: Piece) -> tuple[pa.Table, _Carry]:
    """Simulate a piece of the paths. A series that was not calibrated is left empty."""
    fitted, done = load_fitted(model), piece.carry.bars if piece.carry else 0
    continues = bool(request.bars) and request.start == "end" and not piece.carry
    schedule, time = _bars_of(_timetable(fitted, request), piece.span, continues)
    rows = slice(None) if request.days else np.flatnonzero(schedule.has_return)[: request.length - done]
    shape = len(piece.paths), len(time[rows])
    randoms = [generator(request.seed, model.symbol, "days", path, done) for path in piece.paths]
    starts = [
        deepcopy(piece.carry.travellers) if piece.carry else fitted.travellers(request.start, own) for own in randoms
    ]
    days, memory = fitted.day_process.simulate_each(starts, schedule, randoms)
    log_return, volume = days.log_return[:, rows], days.volume[:, rows]
    travellers = DayPathState(starts[-1].path_state, memory)  # only a piece of one path is continued

    before = piece.carry or _Carry(travellers, 0, np.log(fitted.data["last_price"]), fitted.data["last_volume"] or 1.0)
    log_price = log_return.cumsum(axis=1) + before.log_price
    price: Floats = np.exp(log_price)
    if request.tick:
        price = _on_ticks(price, request.tick)
        log_return = _log_changes(price, float(_on_ticks(np.exp(np.array(before.log_price)), request.tick)))
    if lot := _lot(fitted) if request.days else 0:
        volume = np.maximum(np.rint(volume / lot), volume > 0) * lot
    traded = _last_traded(volume, before.volume)
    values = {
        "returns": {"log_return": log_return, "price": price},
        "volume": {
            "log_volume_change": _log_changes(traded, before.volume),
            "volume": volume.astype(np.int64 if lot else float),
        },
    }
    columns: dict[str, Any] = {
        "path": np.repeat(piece.paths, shape[1]),
        "bar": np.tile(np.arange(shape[1]) + done, shape[0]),
    }
    for series, own in values.items():
        empty = pa.nulls(log_return.size, pa.float64())
        columns |= {name: column.ravel() if series in fitted.series else empty for name, column in own.items()}
    if request.days:
        columns["time"] = pa.array(np.tile(time * 1000, shape[0]), pa.timestamp("ms", fitted.timetable.zone))
        columns["after_break"] = np.tile(schedule.after_break, shape[0])
    table = pa.table({name: columns[name] for name in (DAY_COLUMNS if request.days else COLUMNS)})
    return table, _Carry(travellers, done + shape[1], float(log_price[-1, -1]), float(traded[-1, -1]))


def _timetable(fitted: SymbolModel, request: PathRequest) -> Timetable:
    return fitted.timetable if request.days else fitted.timetable.regular


@lru_cache(maxsize=1)
def _bars_of(timetable: Timetable, span: range, continues: bool) -> Stamped:
    return timetable.bars(span, continues)


@lru_cache(maxsize=2)
def _lot(fitted: SymbolModel) -> int:
    """Return the whole number of which every real volume is a multiple, or 0 if they are not whole."""
    volume = fitted.trading_days.days.volume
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
