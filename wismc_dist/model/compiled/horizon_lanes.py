"""The forecasting simulator: many short paths from each origin, of which 32 step side by side."""

from typing import Any

import numpy as np
from numpy import float32, int32, uint64

from wismc_dist.model.arrays import Ints
from wismc_dist.model.compiled.daily_regression import forecast_day, remember_day
from wismc_dist.model.compiled.forecast_tables import ForecastPaths, FutureSchedule, OriginProgress, ReturnTables
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.lookups import gather, look_up, quantile_of
from wismc_dist.model.compiled.shape import LANES
from wismc_dist.model.compiled.vectors import absolute, convert, load, store, where


@inlined
def _draw_state(tables: ReturnTables, row: Any, age: Any, bits: Any) -> Any:
    """Draw the next states with the top 24 bits."""
    longest = gather(tables.longest, row)
    node = gather(tables.first, row) + where(age < longest, age, longest) - 1
    return quantile_of(tables.cumulative, node, convert(convert(bits >> 40, int32), float32) * 2.0**-24)


@inlined
def _draw_value(tables: ReturnTables, pool: Any, bits: Any) -> Any:
    """Draw the adjusted returns with the low 32 bits."""
    pick = (bits & 0xFFFFFFFF) * convert(gather(tables.pool_size, pool), uint64) >> 32
    return gather(tables.pool_values, gather(tables.pool_start, pool) + convert(pick, int32))


@inlined
def _step(tables: ReturnTables, paths: ForecastPaths, first: int, bits: Any) -> Any:
    """Move the chains of the paths from ``first`` on by one bar, as `follow_returns` would. Return their values."""
    chain, decay = paths.chain, float32(tables.decay)
    row, age = load(chain.row, first, LANES), load(chain.age, first, LANES)
    state = _draw_state(tables, row, age, bits)

    index = load(chain.variance_index, first, LANES) * decay + look_up(tables.squares, state) * (float32(1) - decay)
    cell = state * tables.levels
    for edge in tables.level_edges[: tables.levels - 1]:
        cell = where(index > edge, cell + 1, cell)

    deviation = load(chain.deviation, first, LANES)
    value = _draw_value(tables, where(deviation > 0, cell * 2 + 1, cell * 2), bits)
    deviation = deviation * tables.kappa + value

    stays = state == load(chain.state, first, LANES)
    store(chain.row, first, where(stays, row, where(deviation > 0, cell * 2 + 1, cell * 2)))
    store(chain.age, first, where(stays, age, age * 0) + 1)
    store(chain.state, first, state)
    store(chain.variance_index, first, index)
    store(chain.deviation, first, deviation)
    return value


@inlined
def _open_day(future: FutureSchedule, progress: OriginProgress, origin: int, paths: ForecastPaths, each: int) -> None:
    """Hand the day of each of an origin's paths to the daily regression, which sets that path's next scale."""
    for path in range(origin * each, (origin + 1) * each):
        if progress.day_bars[origin] >= future.fewest_bars and paths.day_total[path] > 0:
            size = paths.scale[path] * paths.day_total[path] / progress.day_weight[origin]
            remember_day(paths.past[path], np.log(size))
        paths.scale[path] = np.exp(forecast_day(paths.past[path], future.persistence))
        paths.day_total[path] = 0.0
    progress.day[origin] = future.day[progress.next_bar[origin]]
    progress.day_weight[origin] = 0.0
    progress.day_bars[origin] = 0.0


@kernel
def advance_paths(
    tables: ReturnTables, future: FutureSchedule, progress: OriginProgress, paths: ForecastPaths, bits: Ints
) -> None:
    """Move the paths on by as many bars as there are random ``bits[origin, bar, path]``. The paths fill whole lanes.

    A bar's return is the chain's value, times the profile of its time of day, times its day's scale.
    """
    origins, bars, each = bits.shape
    for origin in range(origins):
        for bar in range(bars):
            if future.day[progress.next_bar[origin]] != progress.day[origin]:
                _open_day(future, progress, origin, paths, each)
            profile = float32(future.profile[progress.next_bar[origin]])
            progress.next_bar[origin] += 1
            progress.day_weight[origin] += profile
            progress.day_bars[origin] += 1
            for number in range(0, each, LANES):
                first = origin * each + number
                unscaled = _step(tables, paths, first, load(bits[origin, bar], number, LANES)) * profile
                log_return = unscaled * load(paths.scale, first, LANES)
                store(paths.day_total, first, load(paths.day_total, first, LANES) + absolute(unscaled) * future.gain)
                store(paths.sums, first, load(paths.sums, first, LANES) + log_return)
                store(paths.squares, first, load(paths.squares, first, LANES) + log_return * log_return)
