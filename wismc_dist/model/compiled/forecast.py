"""The forecasting kernels: following real returns through the chain, and simulating many short paths from there."""

import numpy as np
from numpy import float32, uint64, uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.daily_regression import forecast_day, remember_day
from wismc_dist.model.compiled.forecast_tables import (
    ForecastPaths,
    FutureSchedule,
    OriginProgress,
    ReturnState,
    ReturnTables,
)
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import WIDTH
from wismc_dist.model.compiled.vectors import count, load


@inlined
def _below(edges: Floats, first: int, width: int, value: float32) -> int:
    """Count the edges from ``first`` on that lie below a value."""
    below = 0
    for at in range(first, first + width, WIDTH):
        below += count(load(edges, at, WIDTH) < value)
    return below


@inlined
def _update_index(tables: ReturnTables, chain: ReturnState, at: uintp, state: int) -> int:
    """Move the index on by a bar in a state. Return the first of the two rows that this state and level have."""
    decay = float32(tables.decay)
    index = decay * chain.variance_index[at] + (float32(1) - decay) * tables.squares[uintp(state)]
    chain.variance_index[at] = index
    return 2 * (state * tables.levels + _below(tables.level_edges, 0, len(tables.level_edges), index))


@inlined
def _update_sojourn(tables: ReturnTables, chain: ReturnState, at: uintp, state: int, cell: int, value: float32) -> None:
    """Move the reverting index and the sojourn on. A new sojourn takes the second row if that index is positive."""
    deviation = float32(tables.kappa) * chain.deviation[at] + value
    stays = state == chain.state[at]
    chain.row[at] += (1 - stays) * (cell + (deviation > 0) - chain.row[at])  # without a branch
    chain.age[at] = stays * chain.age[at] + 1
    chain.state[at] = state
    chain.deviation[at] = deviation


@kernel
def follow_returns(tables: ReturnTables, states: Ints, values: Floats, chain: ReturnState) -> None:
    """Fill in where the chain stands after each real bar. Its first entry is where it stood before them."""
    for bar in range(len(states)):
        at = uintp(bar + 1)
        chain.state[at] = chain.state[bar]
        chain.row[at] = chain.row[bar]
        chain.age[at] = chain.age[bar]
        chain.variance_index[at] = chain.variance_index[bar]
        chain.deviation[at] = chain.deviation[bar]
        cell = _update_index(tables, chain, at, states[bar])
        _update_sojourn(tables, chain, at, states[bar], cell, float32(values[bar]))


@kernel
def smooth(values: Floats, decays: Floats, means: Floats) -> None:
    """Fill ``means[bar + 1, decay]`` with the running means of the values."""
    for bar in range(len(values)):
        for at in range(len(decays)):
            means[bar + 1, at] = decays[at] * means[bar, at] + (1 - decays[at]) * values[bar]


@kernel
def mend_sizes(sizes: Floats, limits: Floats, idle: Flags, decays: Floats, before: Floats, room: float) -> None:
    """Replace what the running means, which stood at ``before``, should not take as it is.

    A size is cut to its limit, or to ``room`` times the fastest mean if that is more. An ``idle`` bar tells nothing, so
    it is given the slowest mean.
    """
    fast, slow = before[0], before[-1]
    for bar in range(len(sizes)):
        sizes[bar] = slow if idle[bar] else min(sizes[bar], max(limits[bar], room * fast))
        fast = decays[0] * fast + (1 - decays[0]) * sizes[bar]
        slow = decays[-1] * slow + (1 - decays[-1]) * sizes[bar]


@kernel
def fill_bits(counters: Ints, bits: Ints) -> None:
    """Fill ``bits[stream, draw]`` with the outputs of SplitMix64 that follow each stream's counter."""
    for stream in range(len(bits)):
        for draw in range(bits.shape[1]):
            mixed = (counters[stream] + uint64(draw + 1)) * uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
            mixed = (mixed ^ (mixed >> uint64(27))) * uint64(0x94D049BB133111EB)
            bits[stream, draw] = mixed ^ (mixed >> uint64(31))


@inlined
def _draw_return(tables: ReturnTables, chain: ReturnState, path: uintp, bits: uint64) -> float32:
    """Draw a bar's state with the top 24 bits, and its adjusted return with the low 32."""
    row = uintp(chain.row[path])
    node = tables.first[row] + min(chain.age[path], tables.longest[row]) - 1
    width = tables.cumulative.shape[1]
    uniform = float32(np.int32(bits >> uint64(40))) * float32(2.0**-24)
    state = _below(tables.cumulative, node * width, width, uniform)
    cell = _update_index(tables, chain, path, state)
    pool = uintp(cell + (chain.deviation[path] > 0))
    pick = (bits & uint64(0xFFFFFFFF)) * uint64(tables.pool_size[pool]) >> uint64(32)
    value = tables.pool_values[uint64(tables.pool_start[pool]) + pick]
    _update_sojourn(tables, chain, path, state, cell, value)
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
    """Move the paths on by as many bars as there are random ``bits[origin, bar, path]``.

    A bar's return is the chain's value, times the profile of its time of day, times its day's scale.
    """
    origins, bars, each = bits.shape
    gain = float32(future.gain)
    for origin in range(origins):
        for bar in range(bars):
            if future.day[progress.next_bar[origin]] != progress.day[origin]:
                _open_day(future, progress, origin, paths, each)
            profile = float32(future.profile[progress.next_bar[origin]])
            progress.next_bar[origin] += 1
            progress.day_weight[origin] += profile
            progress.day_bars[origin] += 1
            draws = bits[origin, bar]
            for number in range(uintp(each)):
                path = uintp(origin * each) + uintp(number)
                unscaled = profile * _draw_return(tables, paths.chain, path, draws[number])
                paths.day_total[path] += gain * abs(unscaled)
                log_return = unscaled * paths.scale[path]
                paths.sums[path] += log_return
                paths.squares[path] += log_return * log_return
