"""The forecasting kernels: following real returns through the chain, and simulating many short paths from there."""

import numpy as np
from numpy import float32, uint64, uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.forecast_tables import Coming, Scratch, Spots, Starts, Stepper
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.path_tables import WIDTH
from wismc_dist.model.compiled.season_tables import BARS, FORECAST, TOTAL, WEIGHT
from wismc_dist.model.compiled.vectors import count, load


@inlined
def _below(edges: Floats, first: int, width: int, value: float32) -> int:
    below = 0
    for at in range(first, first + width, WIDTH):
        below += count(load(edges, at, WIDTH) < value)
    return below


@inlined
def _enter(chain: Stepper, spots: Spots, at: uintp, state: int) -> int:
    """Move the index on by a bar in a state, and return the first of that state and level's two reversion bins."""
    decay = float32(chain.decay)
    index = decay * spots.volatility[at] + (float32(1) - decay) * chain.squares[uintp(state)]
    spots.volatility[at] = index
    return 2 * (state * chain.levels + _below(chain.level_edges, 0, len(chain.level_edges), index))


@inlined
def _settle(chain: Stepper, spots: Spots, at: uintp, state: int, cell: int, value: float32) -> None:
    """Move the rest on, once the bar's value is known."""
    deviation = float32(chain.kappa) * spots.deviation[at] + value
    stays = state == spots.state[at]
    spots.row[at] += (1 - stays) * (cell + (deviation > 0) - spots.row[at])
    spots.state[at], spots.age[at], spots.deviation[at] = state, stays * spots.age[at] + 1, deviation


@inlined
def _copy(source: Spots, at: int, target: Spots, to: int) -> None:
    target.state[to], target.row[to], target.age[to] = source.state[at], source.row[at], source.age[at]
    target.volatility[to], target.deviation[to] = source.volatility[at], source.deviation[at]


@kernel
def follow(chain: Stepper, states: Ints, values: Floats, spots: Spots) -> None:
    """Fill in where the chain stands after each real bar. The first spot is where it stood before them."""
    for bar in range(len(states)):
        _copy(spots, bar, spots, bar + 1)
        cell = _enter(chain, spots, uintp(bar + 1), states[bar])
        _settle(chain, spots, uintp(bar + 1), states[bar], cell, float32(values[bar]))


@kernel
def smooth(values: Floats, decays: Floats, means: Floats) -> None:
    """Fill ``means[bar + 1, kind]`` with running means of ``values[bar, kind]``."""
    for bar in range(len(values)):
        for kind in range(len(decays)):
            means[bar + 1, kind] = decays[kind] * means[bar, kind] + (1 - decays[kind]) * values[bar, kind]


@inlined
def _random(counter: uint64) -> uint64:
    """SplitMix64's output at a counter."""
    bits = counter * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def _step(chain: Stepper, spots: Spots, path: uintp, bits: uint64) -> float32:
    row, width = uintp(spots.row[path]), chain.cuts.shape[1]
    node = chain.first[row] + min(spots.age[path], chain.longest[row]) - 1
    state = _below(chain.cuts, node * width, width, float32(np.int32(bits >> uint64(40))) * float32(2.0**-24))
    cell = _enter(chain, spots, path, state)
    pool = uintp(cell + (spots.deviation[path] > 0))
    pick = (bits & uint64(0xFFFFFFFF)) * uint64(chain.size[pool]) >> uint64(32)
    value = chain.values[uint64(chain.start[pool]) + pick]
    _settle(chain, spots, path, state, cell, value)
    return value


@inlined
def _open_day(coming: Coming, paths: Scratch, weight: float, counted: bool) -> None:
    """Hand each path's day to the regression, which sets the next day's scale."""
    for path in range(len(paths.scale)):
        past, forecast = paths.past[path], 0.0
        if counted and paths.total[path] > 0:
            for back in range(len(past) - 1, 0, -1):
                past[back] = past[back - 1]
            past[0] = np.log(paths.scale[path] * paths.total[path] / weight)
        for back in range(len(past)):
            forecast += coming.weights[back] * past[back]
        paths.scale[path], paths.total[path] = np.exp(forecast), 0.0


@inlined
def _set_out(starts: Starts, origin: int, paths: Scratch, past_too: bool) -> None:
    scale = np.exp(starts.today[origin, FORECAST])
    for path in range(len(paths.scale)):
        _copy(starts.spots, origin, paths.spots, path)
        paths.scale[path], paths.total[path] = scale, starts.today[origin, TOTAL]
        for back in range(paths.past.shape[1] * past_too):
            paths.past[path, back] = starts.past[origin, back]


@kernel
def fan_out(chain: Stepper, coming: Coming, starts: Starts, horizon: int, paths: Scratch, out: Floats) -> None:
    """Add each path's returns, and their squares, to ``out[origin, sum or square, path]``."""
    for origin in range(len(out)):
        first, day, counter = starts.ahead[origin], starts.day[origin], uint64(starts.seed[origin])
        weight, bars = starts.today[origin, WEIGHT], starts.today[origin, BARS]
        sums, squares = out[origin, 0], out[origin, 1]
        _set_out(starts, origin, paths, coming.day[first + horizon - 1] != day)
        for bar in range(first, first + horizon):
            if coming.day[bar] != day:
                _open_day(coming, paths, weight, bars >= coming.fewest_bars)
                day, weight, bars = coming.day[bar], 0.0, 0.0
            profile, gain = float32(coming.profile[bar]), float32(coming.gain)
            weight, bars = weight + profile, bars + 1
            for path in range(uintp(len(sums))):
                counter += uint64(1)
                value = profile * _step(chain, paths.spots, uintp(path), _random(counter))
                paths.total[path] += gain * abs(value)
                value *= paths.scale[path]
                sums[path] += value
                squares[path] += value * value
