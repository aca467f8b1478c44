"""Simulating trading days: the chains run on, and the seasons that `adjusting` took out are put back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.path_tables import PathState
from wismc_dist.model.compiled.season_tables import LEVEL, SPANS, Layers, Memory, Schedule, Seasons
from wismc_dist.model.drift import tilt_of
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.adjusting import SPLIT, Adjusted, Days, activity_of, spread
from wismc_dist.model.seasons.bias import BiasCorrection

_LONGEST_BREAK = 7  # days: a longer one is a hole in the data
_PILOT_DAYS = 4000  # a daily regression multiplies the error of its mean surprise by up to 33
_LATER_PILOT_DAYS = 1500  # averaged night after night, these are worth three times as many
_LEVEL_BARS = 2**18  # on which the quantiles of w are measured
_KNOTS = np.linspace(-4, 4, 17)  # normal scores


class DayPathState(NamedTuple):
    """Paths under way, which `DayProcess.simulate` moves on in place."""

    chains: PathState
    memory: Memory


class ChainPaths(NamedTuple):
    """What the chains did, before any season is put back."""

    start: Floats  # [path, 1]: the level of w before the first bar
    values: Floats  # [series, path, bar inside a stretch]


class Simulated(NamedTuple):
    """Simulated bars as ``[path, bar]``, and the chains' own values as ``[series, path, bar inside a stretch]``."""

    schedule: Schedule
    log_return: Floats
    volume: Floats
    chains: Floats

    def path(self, number: int) -> Days:
        """Return one path."""
        return Days(self.schedule, self.log_return[number], self.volume[number])


@dataclass(frozen=True, eq=False)
class DayProcess:
    """A process with its seasons, and the fitted days from which it draws its starts and its breaks."""

    process: Process
    series: tuple[str, ...]  # those of the process
    seasons: Seasons
    days: Days
    adjusted: Adjusted
    correction: BiasCorrection

    def long_run(self, *randoms: np.random.Generator) -> DayPathState:
        """Set one path for each generator at the morning of a real day, with the chains in their long-run behaviour."""
        memory = Memory.joined(map(self.some_morning, randoms))
        return DayPathState(self.process.long_run(*randoms), memory)

    def some_morning(self, random: np.random.Generator) -> Memory:
        """Draw the memory with which a real day opened."""
        mornings = self.adjusted.mornings
        return Memory.after(mornings[random.integers(min(SPANS[-1], len(mornings) // 2), len(mornings), size=1)])

    def long_run_paths(self, random: np.random.Generator) -> Iterator[ChainPaths]:
        """Yield independent long-run paths of the chains without end, each as long as the fitted days."""
        while True:
            yield self._run_chains(self.process.long_run(random), self.days.schedule, random)

    def simulate(self, state: DayPathState, schedule: Schedule, random: np.random.Generator) -> Simulated:
        """Simulate each path over the scheduled bars. A series that has no chain stands still."""
        return self.with_seasons(self._run_chains(state.chains, schedule, random), state.memory, schedule, random)

    def simulate_each(
        self, state: DayPathState, schedule: Schedule, randoms: Sequence[np.random.Generator]
    ) -> Simulated:
        """Simulate each path on its own random numbers."""
        start, bars = self._level_of(state.chains), int(np.count_nonzero(schedule.has_return))
        paths = ChainPaths(start, self.process.simulate_each(state.chains, bars, randoms))
        return self.with_seasons(paths, state.memory, schedule, *randoms)

    def with_seasons(
        self, paths: ChainPaths, memory: Memory, schedule: Schedule, *randoms: np.random.Generator
    ) -> Simulated:
        """Put the seasons into the chains' paths, and move the memory on. Give one generator, or one for each path."""
        from wismc_dist.model.compiled.seasons import restore

        inside = schedule.has_return
        by_series = dict(zip(self.series, paths.values, strict=True))
        returns, changes = (
            by_series[name] if name in by_series else np.zeros_like(paths.values[0]) for name in ("returns", "volume")
        )
        residual = self.correction.real_levels(paths.start + changes.cumsum(axis=1))
        breaks = self._draw_breaks(schedule.slot[schedule.after_break], len(returns), randoms)
        break_returns, opening_volumes = self._breaks[1:, breaks]
        shape = len(returns), len(inside)
        bars = Layers(
            log_return=np.empty(shape),
            log_volume=np.empty(shape),
            adjusted=spread(inside, returns, break_returns),
            residual=spread(inside, residual, opening_volumes),
            traded=spread(inside, self._draw_trades(returns, changes, randoms), True),
            activity=spread(inside, activity_of(self.seasons, returns, memory.running)),
        )
        restore(self.seasons, self.correction.bias, memory, schedule, bars)
        volume = np.exp(bars.log_volume, out=bars.log_volume)
        volume *= bars.traded
        return Simulated(schedule=schedule, log_return=bars.log_return, volume=volume, chains=paths.values)

    def measure_bias(
        self, paths: Iterator[ChainPaths], random: np.random.Generator, earlier: Floats | None
    ) -> BiasCorrection:
        """Measure the correction on a pilot run, in which the fitted days come again and again.

        Given the ``earlier`` bias of the same cells on nearly the same days, a shorter run is averaged with that.
        """
        from scipy.special import ndtr

        schedule = self.days.schedule
        correction = BiasCorrection.none()
        first = list(islice(paths, -(-_LEVEL_BARS // len(schedule.day))))
        if "volume" in self.series:
            simulated = np.concatenate([path.start[0] + path.values[-1, 0].cumsum() for path in first])
            real = self.adjusted.residual[schedule.has_return & (self.days.volume > 0)]
            chances = ndtr(_KNOTS)
            correction = correction._replace(simulated=np.quantile(simulated, chances), real=np.quantile(real, chances))
        pilot = replace(self, correction=correction)
        surprises = np.zeros((3, 2))
        days = _PILOT_DAYS if earlier is None else _LATER_PILOT_DAYS
        for path in islice(chain(first, paths), -(-days // len(self.adjusted.mornings))):
            memory = self.some_morning(random)
            pilot.with_seasons(path, memory, schedule, random)
            surprises += memory.surprises[0]
        bias = surprises[:, 0] / np.maximum(surprises[:, 1], 1)
        return correction._replace(bias=bias if earlier is None else (bias + earlier) / 2)

    def tilts(self, schedule: Schedule) -> Floats:
        """Return each scheduled bar's drift: that of the chain's data, or of the real breaks that it draws from."""
        tilts = np.full(len(schedule.day), self._chain_tilt)
        for slot in np.unique(schedule.slot[schedule.after_break]):
            (first,), (last,) = self._breaks_at(np.array([slot]))
            tilts[schedule.after_break & (schedule.slot == slot)] = tilt_of(self._breaks[1, first:last])
        return tilts

    @cached_property
    def _chain_tilt(self) -> float:
        return tilt_of(self.process.margins[0].model.indexed.data.series)

    def _run_chains(self, state: PathState, schedule: Schedule, random: np.random.Generator) -> ChainPaths:
        start, bars = self._level_of(state), int(np.count_nonzero(schedule.has_return))
        return ChainPaths(start, self.process.simulate(state, bars, random).values)

    def _level_of(self, state: PathState) -> Floats:
        return state.excess[:, -1:] * ("volume" in self.series)

    @cached_property
    def _breaks(self) -> Floats:
        """The real breaks as rows of their slot, move and opening volume, sorted by slot. Never empty."""
        schedule = self.days.schedule
        in_closure = np.append(False, np.diff(schedule.slot) == 1) & (self.days.log_return == 0)
        usable = schedule.after_break & without_holes(schedule) & ~in_closure & (np.abs(self.days.log_return) < SPLIT)
        if not usable.any():
            return np.array([[0.0], [0.0], [self.seasons.profiles[LEVEL].mean()]])
        breaks = np.array([schedule.slot[usable], self.adjusted.returns[usable], self.adjusted.residual[usable]])
        return breaks[:, np.argsort(breaks[0], kind="stable")]

    def _breaks_at(self, slots: Ints) -> tuple[Ints, Ints]:
        """Bound the real breaks that ended at each of some times of day, or all of them if none did."""
        first, last = (np.searchsorted(self._breaks[0], slots, side) for side in ("left", "right"))
        seen = last > first
        return first * seen, np.where(seen, last, self._breaks.shape[1])

    def _draw_breaks(self, slots: Ints, paths: int, randoms: Sequence[np.random.Generator]) -> Ints:
        """Draw the real break behind each ``[path, break]``."""
        bounds, shape = self._breaks_at(slots), (paths // len(randoms), len(slots))
        return np.concatenate([random.integers(*bounds, shape) for random in randoms])

    @cached_property
    def _idleness(self) -> Floats:
        """``[price moved, w changed]``: the chance of no trade.

        Bars whose price moved, and those whose price did not, each go untraded as often as in the data. The bars at
        which the chain of volume stood still are taken first.
        """
        inside = self.days.schedule.has_return
        idle, moved = self.days.volume[inside] == 0, self.days.log_return[inside] != 0
        if idle.all() or not idle.any():
            return np.zeros((2, 2))
        shares = np.bincount(moved, idle, 2) / np.maximum(np.bincount(moved, minlength=2), 1)
        still = idle.mean()
        return np.column_stack([shares / still, (shares - still) / (1 - still)]).clip(0, 1)

    def _draw_trades(self, returns: Floats, changes: Floats, randoms: Sequence[np.random.Generator]) -> Flags:
        from wismc_dist.model.compiled.elementwise import mark_trades

        traded = np.ones(returns.shape, bool)
        if self._idleness.any():
            draws = np.concatenate([random.random(traded.size // len(randoms), np.float32) for random in randoms])
            mark_trades(returns.ravel(), changes.ravel(), self._idleness.astype(np.float32), draws, traded.reshape(-1))
        return traded


def without_holes(schedule: Schedule) -> Flags:
    """Mark all bars but the first, and those after a hole in the data."""
    return np.append(False, np.diff(schedule.day) <= _LONGEST_BREAK)
