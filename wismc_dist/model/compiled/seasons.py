"""Taking the seasons out of real bars, and putting them into simulated ones. Both keep the same `Memory`."""

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.daily_regression import forecast_day, remember_day
from wismc_dist.model.compiled.jit import inlined, kernel
from wismc_dist.model.compiled.season_tables import (
    BARS,
    DECAYS,
    FORECAST,
    LEVEL,
    NOISE,
    SIZE,
    TOTAL,
    WEIGHT,
    Layers,
    Memory,
    Schedule,
    Seasons,
    SizeTrace,
)


@kernel
def activity_sizes(adjusted: Floats, running: Floats, floors: tuple[float, float], sizes: Floats) -> None:
    """Fill ``sizes[term, path, bar]`` with ``|y|`` and its running means before the bar, each plus its floor."""
    own_floor, mean_floor = floors
    for path in range(len(adjusted)):
        fast, middle, slow = running[path, 0], running[path, 1], running[path, 2]
        for bar in range(adjusted.shape[1]):
            size = abs(adjusted[path, bar])
            sizes[0, path, bar], sizes[1, path, bar] = size + own_floor, fast + mean_floor
            sizes[2, path, bar], sizes[3, path, bar] = middle + mean_floor, slow + mean_floor
            fast = DECAYS[0] * fast + (1 - DECAYS[0]) * size
            middle = DECAYS[1] * middle + (1 - DECAYS[1]) * size
            slow = DECAYS[2] * slow + (1 - DECAYS[2]) * size
        running[path, 0], running[path, 1], running[path, 2] = fast, middle, slow


@inlined
def _open_day(seasons: Seasons, memory: Memory, path: int, day: int) -> None:
    """Hand the day that has ended to the regressions, and forecast the new one."""
    past, today = memory.past[path], memory.today[path]
    for kind in range(3):
        if today[kind, BARS] >= seasons.fewest_bars and (kind == LEVEL or today[kind, TOTAL] > 0):
            mean = today[kind, TOTAL] / today[kind, WEIGHT]
            surprise = mean if kind == LEVEL else np.log(mean)
            if kind == SIZE:
                surprise = max(surprise, seasons.least_surprise)
            remember_day(past[kind], today[kind, FORECAST] + surprise)
            memory.surprises[path, kind, 0] += surprise
            memory.surprises[path, kind, 1] += 1.0
        today[kind, FORECAST] = forecast_day(past[kind], seasons.persistence[kind])
        today[kind, TOTAL] = today[kind, WEIGHT] = today[kind, BARS] = 0.0
    today[LEVEL, FORECAST] += forecast_day(past[SIZE], seasons.level_on_size)
    memory.day[path] = day


@kernel
def roll_days(seasons: Seasons, memory: Memory, surprises: Floats, forecasts: Floats) -> None:
    """Fill ``forecasts[path, day, kind]`` for days whose surprises are known beforehand, and move the memory on."""
    for path in range(len(surprises)):
        today = memory.today[path]
        for day in range(surprises.shape[1]):
            _open_day(seasons, memory, path, memory.day[path] + 1)
            for kind in range(3):
                surprise = surprises[path, day, kind]
                forecasts[path, day, kind] = today[kind, FORECAST]
                today[kind, TOTAL] = surprise if kind == LEVEL else np.exp(surprise)
                today[kind, WEIGHT], today[kind, BARS] = 1.0, seasons.fewest_bars


@inlined
def _count(today: Floats, kind: int, value: float, weight: float) -> None:
    today[kind, TOTAL] += value * weight
    today[kind, WEIGHT] += weight
    today[kind, BARS] += 1.0


@inlined
def _noise(seasons: Seasons, today: Floats, slot: int, activity: float) -> float:
    busy = today[LEVEL, FORECAST] + activity
    return float(seasons.profiles[NOISE, slot] * np.exp(today[NOISE, FORECAST] + seasons.noise_on_level * busy))


@inlined
def _count_volume(memory: Memory, path: int, above: float, residual: float, gain: float) -> None:
    """Count a traded bar, given how far its log volume is above the day's forecast."""
    _count(memory.today[path], LEVEL, above, 1.0)
    if residual != memory.residual[path]:
        _count(memory.today[path], NOISE, gain * abs(residual - memory.residual[path]), 1.0)
    memory.residual[path] = residual


@kernel
def adjust_returns(seasons: Seasons, memory: Memory, schedule: Schedule, bars: Layers, trace: SizeTrace) -> None:
    """Divide one path's returns by the day's scale and the time of day, and bound its jumps."""
    today, scale = memory.today[0], np.exp(memory.today[0, SIZE, FORECAST])
    for bar in range(len(schedule.day)):
        if schedule.day[bar] != memory.day[0]:
            _open_day(seasons, memory, 0, schedule.day[bar])
            scale = np.exp(today[SIZE, FORECAST])
        profile = 1.0 if schedule.after_break[bar] else seasons.profiles[SIZE, schedule.slot[bar]]
        trace.divisor[bar] = scale * profile
        bars.adjusted[0, bar] = bars.log_return[0, bar] / trace.divisor[bar]
        if not schedule.after_break[bar]:
            bars.adjusted[0, bar] = min(max(bars.adjusted[0, bar], -seasons.jump_limit), seasons.jump_limit)
            _count(today, SIZE, abs(bars.adjusted[0, bar]), profile)
        for tally in range(today.shape[1]):
            trace.today[bar, tally] = today[SIZE, tally]


@kernel
def adjust_volume(seasons: Seasons, memory: Memory, schedule: Schedule, bars: Layers, mornings: Floats) -> None:
    """Fill in one path's residuals, and each new day's row of ``mornings`` with the past that it opened on."""
    today, days = memory.today[0], 0
    for bar in range(len(schedule.day)):
        if schedule.day[bar] != memory.day[0]:
            _open_day(seasons, memory, 0, schedule.day[bar])
            for kind in range(3):
                for back in range(mornings.shape[2]):
                    mornings[days, kind, back] = memory.past[0, kind, back]
            days += 1
        slot, activity = schedule.slot[bar], bars.activity[0, bar]
        above = bars.log_volume[0, bar] - today[LEVEL, FORECAST]
        if schedule.after_break[bar]:
            bars.residual[0, bar] = above
            continue
        _count(today, SIZE, abs(bars.adjusted[0, bar]), seasons.profiles[SIZE, slot])
        if bars.traded[0, bar]:
            above -= seasons.profiles[LEVEL, slot]
            _count_volume(memory, 0, above, (above - activity) / _noise(seasons, today, slot, activity), 1.0)
        bars.residual[0, bar] = memory.residual[0]


@inlined
def _surprise_ahead(seasons: Seasons, schedule: Schedule, adjusted: Floats, first: int) -> float:
    """Return the share by which the day's bars from ``first`` on make it larger than forecast."""
    excess = 0.0
    for bar in range(first, len(adjusted)):
        if schedule.day[bar] != schedule.day[first]:
            break
        if not schedule.after_break[bar]:
            excess += seasons.profiles[SIZE, schedule.slot[bar]] * (abs(adjusted[bar]) - 1.0)
    return min(excess / seasons.usual_day, 1.0)


@kernel
def restore(seasons: Seasons, bias: Floats, memory: Memory, schedule: Schedule, bars: Layers) -> None:
    """Multiply the day's scale and the time of day back into each path's returns, and add their parts of volume.

    ``bias`` is the chains' mean daily surprise, which is taken out.
    """
    size_gain, noise_gain = np.exp(-bias[SIZE]), np.exp(-bias[NOISE])
    for path in range(len(memory.day)):
        today, scale, lift = memory.today[path], 1.0, 0.0
        for bar in range(len(schedule.day)):
            if bar == 0 or schedule.day[bar] != memory.day[path]:
                if schedule.day[bar] != memory.day[path]:
                    _open_day(seasons, memory, path, schedule.day[bar])
                scale = np.exp(today[SIZE, FORECAST])
                lift = seasons.level_on_surprise * _surprise_ahead(seasons, schedule, bars.adjusted[path], bar)
            slot, adjusted, residual = schedule.slot[bar], bars.adjusted[path, bar], bars.residual[path, bar]
            if schedule.after_break[bar]:
                bars.log_return[path, bar] = scale * adjusted
                bars.log_volume[path, bar] = today[LEVEL, FORECAST] + residual
                continue
            profile, activity = seasons.profiles[SIZE, slot], bars.activity[path, bar]
            bars.log_return[path, bar] = scale * profile * adjusted
            _count(today, SIZE, size_gain * abs(adjusted), profile)
            above = lift - bias[LEVEL] + activity + residual * _noise(seasons, today, slot, activity)
            bars.log_volume[path, bar] = seasons.profiles[LEVEL, slot] + today[LEVEL, FORECAST] + above
            if bars.traded[path, bar]:
                _count_volume(memory, path, above, residual, noise_gain)
