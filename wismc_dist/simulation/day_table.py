"""Turning simulated returns and volumes into a table of bars: prices, ticks, lots, and the open, high and low."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.bars import RANGE_COLUMNS
from wismc_dist.market.ranges import ranges_of
from wismc_dist.market.ticks import in_money, tick_of
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.bar_shapes import BarShapes, Loan, Moves
from wismc_dist.model.compiled.season_tables import SIZE
from wismc_dist.model.streams import generator
from wismc_dist.simulation.path_request import PathRequest

_FEWEST_RANGES = 1000
_MOST_WHOLE = 2.0**53  # past which a float is whole whether it is meant to be or not


class DayBars(NamedTuple):
    """Some paths of one stock, as ``[path, bar]``."""

    paths: range
    log_return: Floats
    volume: Floats
    loan: Loan | None  # of real bars' shapes, if the request is for them
    time: Ints  # [bar]: in seconds since 1970
    zone: str | None
    after_break: Flags  # [bar]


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

    @property
    def last_price(self) -> float:
        """The data's last price."""
        return float(self.model.trading_days.bars.price[-1])

    @cached_property
    def has_ranges(self) -> bool:
        """Whether enough of the fitted bars have a high above their low to lend their shapes to all."""
        data = self.model.trading_days
        _, high, low = ranges_of(data.bars)
        fitted = data.rows < len(data.before(self.model.summary.fitted).log_return)
        return bool(np.count_nonzero(fitted & (high > low)) >= min(_FEWEST_RANGES, fitted.sum() / 10))

    @cached_property
    def own_tick(self) -> float | None:
        """The data's tick, if it has one."""
        return tick_of(self.model.trading_days.bars)

    @cached_property
    def tick(self) -> float | None:
        """The step to which prices are rounded, if any."""
        return self.request.tick or (self.own_tick if self.request.ohlc else None)

    @cached_property
    def shapes(self) -> BarShapes:
        """The shapes of the fitted bars."""
        model, days = self.model, self.model.day_process.days
        data, schedule = model.trading_days, days.schedule
        ranges = np.zeros((3, len(data.days.log_return)))  # a bar that was filled in is flat
        ranges[:, data.rows] = np.log(np.array(ranges_of(data.bars)) / data.bars.price)
        return BarShapes.of(
            real=Moves(days.log_return[None], model.seasons.profiles[SIZE, schedule.slot], schedule.after_break),
            ranges=ranges[:, : len(schedule.day)] if self.has_ranges else None,
            traded=(days.volume > 0) | ("volume" not in model.chains),
            random=generator(self.request.seed, model.symbol, "shapes"),
        )

    def beginning(self) -> Written:
        """Return where each path starts: at the data's last bar."""
        log_price = float(np.log(self.last_price))
        ticks = max(float(np.rint(np.exp(log_price) / self.tick)), 1.0) if self.tick else np.nan
        volume = self.model.summary.volume
        return Written(bars=0, log_price=log_price, ticks=ticks, volume=volume.last if volume else 1.0)

    def of(self, bars: DayBars, before: Written) -> tuple[pa.Table, Written]:
        """Return the table, and where its last path then stands."""
        paths, length = bars.log_return.shape
        log_price = bars.log_return.cumsum(axis=1) + before.log_price
        price, log_return, ticks = np.exp(log_price), bars.log_return, None
        if self.tick:
            ticks = self._in_ticks(price / self.tick, before, self.tick)
            price = in_money(ticks, self.tick)
            log_return = _log_changes(price, float(in_money(np.array(before.ticks), self.tick)))

        volume = np.maximum(np.rint(bars.volume / self._lot), bars.volume > 0) * self._lot if self._lot else bars.volume
        traded = _last_traded(volume, before.volume)

        empty = pa.nulls(paths * length, pa.float64())  # for a series that was not calibrated
        has_returns, has_volume = "returns" in self.model.chains, "volume" in self.model.chains
        columns = {
            "path": np.repeat(bars.paths, length),
            "bar": np.tile(np.arange(before.bars, before.bars + length), paths),
            "log_return": log_return.ravel() if has_returns else empty,
            "log_volume_change": _log_changes(traded, before.volume).ravel() if has_volume else empty,
            "price": price.ravel() if has_returns else empty,
            "volume": volume.astype(np.int64 if self._lot else float, copy=False).ravel() if has_volume else empty,
        }
        if self.request.days:
            columns["time"] = pa.array(np.tile(bars.time * 1000, paths), pa.timestamp("ms", bars.zone))
            columns["after_break"] = np.tile(bars.after_break, paths)
        if self.request.together:
            columns["symbol"] = pa.repeat(self.model.symbol, paths * length)
        if bars.loan:
            loan = bars.loan._replace(ratios=bars.loan.ratios * (volume > 0)) if has_volume else bars.loan
            ranges = self._ranges(loan, price if ticks is None else ticks, before, bars.after_break)
            columns |= dict(zip(RANGE_COLUMNS, ranges.reshape(3, -1), strict=True)) | {"close": columns["price"]}
        return pa.table(columns), Written(
            bars=before.bars + length,
            log_price=float(log_price[-1, -1]),
            ticks=np.nan if ticks is None else float(ticks[-1, -1]),
            volume=float(traded[-1, -1]),
        )

    def _in_ticks(self, exact: Floats, before: Written, tick: float) -> Floats:
        """Round each move. With ``tick`` alone, stored seeds keep their paths, in which each price is rounded."""
        from wismc_dist.model.compiled.bar_prices import round_moves

        if not (self.request.ohlc or self.request.together):
            return np.maximum(np.rint(exact), 1)
        ticks = np.empty_like(exact)
        round_moves(exact, np.exp(before.log_price) / tick, before.ticks, ticks)
        return ticks

    def _ranges(self, loan: Loan, closes: Floats, before: Written, after_break: Flags) -> Floats:
        if not self.tick:
            return self.shapes.prices(loan, closes, np.exp(before.log_price), after_break, on_ticks=False)
        return in_money(self.shapes.prices(loan, closes, before.ticks, after_break, on_ticks=True), self.tick)

    @cached_property
    def _lot(self) -> int:
        """The whole number of which every real volume is a multiple, or 0 if they are not whole or not to be rounded."""
        volume = self.model.trading_days.days.volume
        is_whole = self.request.days and volume.max() < _MOST_WHOLE and (volume == np.rint(volume)).all()
        return int(np.gcd.reduce(volume.astype(np.int64))) if is_whole else 0


@lru_cache(maxsize=2)
def day_table(model: SymbolModel, request: PathRequest) -> DayTable:
    """Return a stock's writer. A worker keeps it for its next task."""
    return DayTable(model, request)


def _last_traded(volume: Floats, before: float) -> Floats:
    """Give each bar with no trade the volume of the last bar that had one."""
    if volume.all():
        return volume
    padded = np.column_stack([np.full(len(volume), before), volume])
    latest = np.maximum.accumulate((padded > 0) * np.arange(padded.shape[1]), axis=1)
    return np.take_along_axis(padded, latest[:, 1:], axis=1)


def _log_changes(levels: Floats, before: float) -> Floats:
    return np.diff(np.log(levels), prepend=np.log(before))
