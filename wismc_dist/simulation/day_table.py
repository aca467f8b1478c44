"""Turning simulated returns and volumes into a table of bars: prices, ticks, lots, and the open, high and low."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.bars import RANGE_COLUMNS
from wismc_dist.market.ranges import ranges_of
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.ticks import in_money, tick_of
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.bar_shapes import BarShapes, Loan, Moves
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.streams import generator
from wismc_dist.simulation.path_request import PathRequest

_FEWEST_RANGES = 1000
_MOST_WHOLE = 2.0**53  # past which a float is whole whether it is meant to be or not


@dataclass(frozen=True, eq=False)
class Clock:
    """When the bars of a leg are."""

    time: Ints  # in seconds since 1970
    zone: str | None
    after_break: Flags


class DayBars(NamedTuple):
    """Some paths of one stock, as ``[path, bar]``."""

    paths: range
    log_return: Floats
    volume: Floats
    loan: Loan | None  # of real bars' shapes, if the request is for them
    clock: Clock


class _Columns(NamedTuple):
    """A series' levels and its log changes, path after path."""

    levels: Any
    changes: Any

    @classmethod
    def empty(cls, rows: int) -> "_Columns":
        """Stand for a series that was not calibrated."""
        return cls(pa.nulls(rows, pa.float64()), pa.nulls(rows, pa.float64()))


class Written(NamedTuple):
    """Where a path's table stands."""

    bars: int  # so far
    log_price: float  # before rounding
    ticks: float  # the last price after it, if it is rounded
    volume: float  # of the last bar that traded


@dataclass(frozen=True, eq=False)
class DayTable:
    """Writes one stock's bars as a request wants them."""

    model: SymbolModel
    request: PathRequest

    @cached_property
    def tick(self) -> float | None:
        """The step to which prices are rounded, if any."""
        return self.request.tick or (tick_of(self.model.trading_days.bars) if self.request.ohlc else None)

    @cached_property
    def shapes(self) -> BarShapes:
        """The shapes of the fitted bars."""
        model, days = self.model, self.model.day_process.days
        data, schedule = model.trading_days, days.schedule
        ranges = np.zeros((3, len(data.days.log_return)))  # a bar that was filled in is flat
        ranges[:, data.rows] = np.log(np.array(ranges_of(data.bars)) / data.bars.price)
        return BarShapes.of(
            real=Moves(days.log_return[None], model.seasons.profiles[SIZE, schedule.slot], schedule.after_break),
            ranges=ranges[:, : len(schedule.day)] if has_ranges(data, model.summary.fitted) else None,
            traded=(days.volume > 0) | ("volume" not in model.chains),
            random=generator(self.request.seed, model.symbol, "shapes"),
        )

    def beginning(self) -> Written:
        """Return where each path starts: at the data's last bar."""
        log_price = float(np.log(self.model.trading_days.bars.price[-1]))
        ticks = max(float(np.rint(np.exp(log_price) / self.tick)), 1.0) if self.tick else np.nan
        volume = self.model.summary.volume
        return Written(bars=0, log_price=log_price, ticks=ticks, volume=volume.last if volume else 1.0)

    def of(self, bars: DayBars, before: Written) -> tuple[pa.Table, Written]:
        """Return the table, and where its last path then stands."""
        prices, log_price, ticks = self._prices(bars, before)
        volumes, last_volume = self._volumes(bars.volume, before.volume)
        paths, length = bars.log_return.shape
        columns = {
            "path": np.repeat(np.arange(bars.paths.start, bars.paths.stop), length),
            "bar": _counted(before.bars, length, paths),
            "log_return": prices.changes,
            "log_volume_change": volumes.changes,
            "price": prices.levels,
            "volume": volumes.levels,
        }
        if self.request.days:
            columns |= _clock_columns(bars.clock, paths)
        if self.request.together:
            columns["symbol"] = _repeated(self.model.symbol, paths * length)
        if bars.loan:
            has_trades = bars.volume > 0 if "volume" in self.model.chains else True
            loan = bars.loan._replace(ratios=bars.loan.ratios * has_trades)
            ranges = self._ranges(
                loan, prices.levels.reshape(paths, -1) if ticks is None else ticks, before, bars.clock
            )
            columns |= dict(zip(RANGE_COLUMNS, ranges.reshape(3, -1), strict=True)) | {"close": prices.levels}
        last_ticks = np.nan if ticks is None else float(ticks[-1, -1])
        return pa.table(columns), Written(before.bars + length, log_price, last_ticks, last_volume)

    def _prices(self, bars: DayBars, before: Written) -> tuple[_Columns, float, Floats | None]:
        """Return the prices, the last log price before rounding, and any prices in whole ticks."""
        if "returns" not in self.model.chains:
            return _Columns.empty(bars.log_return.size), before.log_price, None
        log_price = bars.log_return.cumsum(axis=1)
        log_price += before.log_price
        price, last = np.exp(log_price), float(log_price[-1, -1])
        if not self.tick:
            return _Columns(price.ravel(), bars.log_return.ravel()), last, None
        ticks = self._in_ticks(price / self.tick, before, self.tick)
        prices = in_money(np.column_stack([np.full(len(ticks), before.ticks), ticks]), self.tick)
        return _Columns(prices[:, 1:].ravel(), np.diff(np.log(prices)).ravel()), last, ticks

    def _volumes(self, volume: Floats, before: float) -> tuple[_Columns, float]:
        """Return the volumes in whole lots, and that of the last bar that traded. An idle bar's log change is 0."""
        from wismc_dist.model.compiled.elementwise import hold_last_traded

        if "volume" not in self.model.chains:
            return _Columns.empty(volume.size), before
        if self._lot:
            volume = np.maximum(np.rint(volume / self._lot), volume > 0) * self._lot
        held = np.empty((len(volume), 1 + volume.shape[1]))
        hold_last_traded(np.ascontiguousarray(volume), before, held)
        levels = volume.astype(np.int64) if self._lot else volume
        return _Columns(levels.ravel(), np.diff(np.log(held)).ravel()), float(held[-1, -1])

    def _in_ticks(self, exact: Floats, before: Written, tick: float) -> Floats:
        """Round each move. With ``tick`` alone, stored seeds keep their paths, in which each price is rounded."""
        from wismc_dist.model.compiled.bar_prices import round_moves

        if not (self.request.ohlc or self.request.together):
            return np.maximum(np.rint(exact), 1)
        ticks = np.empty_like(exact)
        round_moves(exact, np.exp(before.log_price) / tick, before.ticks, ticks)
        return ticks

    def _ranges(self, loan: Loan, closes: Floats, before: Written, clock: Clock) -> Floats:
        if not self.tick:
            return self.shapes.prices(loan, closes, np.exp(before.log_price), clock.after_break, on_ticks=False)
        return in_money(self.shapes.prices(loan, closes, before.ticks, clock.after_break, on_ticks=True), self.tick)

    @cached_property
    def _lot(self) -> int:
        return lot_of(self.model.trading_days) if self.request.days else 0


def lot_of(data: TradingDays) -> int:
    """Return the whole number of which every real volume is a multiple, or 0 if they are not whole."""
    volume = data.days.volume
    is_whole = volume.max() < _MOST_WHOLE and (volume == np.rint(volume)).all()
    return int(np.gcd.reduce(volume.astype(np.int64))) if is_whole else 0


def has_ranges(data: TradingDays, fitted: int) -> bool:
    """Whether enough of the bars of so many fitted returns have a high above their low to lend their shapes to all."""
    _, high, low = ranges_of(data.bars)
    is_fitted = data.rows < len(data.before(fitted).log_return)
    return bool(np.count_nonzero(is_fitted & (high > low)) >= min(_FEWEST_RANGES, is_fitted.sum() / 10))


@lru_cache(maxsize=2)
def day_table(model: SymbolModel, request: PathRequest) -> DayTable:
    """Return a stock's writer. A worker keeps it for its next task."""
    return DayTable(model, request)


@lru_cache(maxsize=2)
def _counted(first: int, count: int, paths: int) -> pa.Array:
    """Number the bars of some paths. Tables share such columns, which saves paging in new memory."""
    return pa.array(np.tile(np.arange(first, first + count), paths))


@lru_cache(maxsize=2)
def _clock_columns(clock: Clock, paths: int) -> dict[str, pa.Array]:
    return {
        "time": pa.array(np.tile(clock.time * 1000, paths), pa.timestamp("ms", clock.zone)),
        "after_break": pa.array(np.tile(clock.after_break, paths)),
    }


@lru_cache(maxsize=2)
def _repeated(symbol: str, count: int) -> pa.Array:
    return pa.repeat(symbol, count)
