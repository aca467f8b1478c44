"""Simulating trading days: the chains run on, and the seasons are put back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.path_tables import PathState
from wismc_dist.model.compiled.season_tables import LEVEL, SPANS, Layers, Memory, Schedule, Seasons
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.adjusting import SPLIT, Adjusted, Days, activity_of, spread

_LONGEST_BREAK = 7  # days: a longer one is a hole in the data
_PILOT_DAYS = 4000  # a daily regression multiplies the error of its mean surprise by up to 33
_LEVEL_BARS = 2**18  # on which the quantiles of w are measured
_KNOTS = np.linspace(-4, 4, 17)  # normal scores


class BiasCorrection(NamedTuple):
    """How the chains' paths differ from the series that they were fitted to, so that this can be taken out."""

    simulated: Floats  # quantiles of w
    real: Floats
    bias: Floats  # [size, level or noise]: the mean daily surprise, which is 0 in the data

    @classmethod
    def none(cls) -> "BiasCorrection":
        """Leave the paths as they are."""
        return cls(np.zeros(0), np.zeros(0), np.zeros(3))

    @classmethod
    def parse(cls, stored: Mapping[str, list[float]]) -> "BiasCorrection":
        """Read what `recorded` gave."""
        return cls(**{name: np.array(values, float) for name, values in stored.items()})

    def recorded(self) -> dict[str, list[float]]:
        """Return the fields as JSON."""
        return {name: values.tolist() for name, values in self._asdict().items()}

    def real_levels(self, simulated: Floats) -> Floats:
        """Give the chain's levels of w the distribution of the real ones."""
        return np.interp(simulated, self.simulated, self.real) if len(self.real) else simulated

    def simulated_level(self, real: float) -> float:
        """Return the chain's level that stands for a real w."""
        return float(np.interp(real, self.real, self.simulated))


class DayPathState(NamedTuple):
    """Paths under way, which `DayProcess.simulate` moves on in place."""

    path_state: PathState
    memory: Memory


class ChainPaths(NamedTuple):
    """What the chains did, before any season is put back."""

    start: Floats  # [path, 1]: the level of w before the first bar
    chains: Floats  # [series, path, bar inside a stretch]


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
    centring: BiasCorrection

    def long_run(self, random: np.random.Generator) -> DayPathState:
        """Set one path at the morning of a real day, with the chains in their long-run behaviour."""
        memory = self.some_morning(random)
        return DayPathState(self.process.long_run(random), memory)

    def some_morning(self, random: np.random.Generator) -> Memory:
        """Draw the memory with which a real day opened."""
        mornings = self.adjusted.mornings
        return Memory.after(mornings[random.integers(min(SPANS[-1], len(mornings) // 2), len(mornings), size=1)])

    def walks(self, random: np.random.Generator) -> Iterator[ChainPaths]:
        """Yield independent long-run paths of the chains without end, each as long as the fitted days."""
        while True:
            yield self._walk(self.process.long_run(random), self.days.schedule, random)

    def simulate(self, travellers: DayPathState, schedule: Schedule, random: np.random.Generator) -> Simulated:
        """Simulate each path over the scheduled bars. A series that has no chain stands still."""
        return self.restored(self._walk(travellers.path_state, schedule, random), travellers.memory, schedule, random)

    def simulate_each(
        self, travellers: Sequence[DayPathState], schedule: Schedule, randoms: Sequence[np.random.Generator]
    ) -> tuple[Simulated, Memory]:
        """Simulate single paths, each on its own random numbers. Return their memory after that, too."""
        walks = [self._walk(own.path_state, schedule, random) for own, random in zip(travellers, randoms, strict=True)]
        walk = ChainPaths(
            np.concatenate([own.start for own in walks]), np.concatenate([own.chains for own in walks], axis=1)
        )
        memory = Memory._make(map(np.concatenate, zip(*(own.memory for own in travellers), strict=True)))
        return self.restored(walk, memory, schedule, *randoms), memory

    def restored(
        self, walk: ChainPaths, memory: Memory, schedule: Schedule, *randoms: np.random.Generator
    ) -> Simulated:
        """Put the seasons into a walk, and move the memory on. Give one generator for all paths, or one for each."""
        from wismc_dist.model.compiled.seasons import restore

        (start, chains), inside = walk, schedule.has_return
        values = dict(zip(self.series, chains, strict=True))
        returns, changes = (
            values[name] if name in values else np.zeros_like(chains[0]) for name in ("returns", "volume")
        )
        residual = self.centring.real_levels(start + changes.cumsum(axis=1))
        breaks = self._draw_breaks(schedule.slot[schedule.after_break], len(returns), randoms)
        moves, levels = self._breaks[1:, breaks]
        bars = Layers(
            np.empty(shape := (len(returns), len(inside))),
            np.empty(shape),
            spread(inside, returns, moves),
            spread(inside, residual, levels),
            spread(inside, self._draw_trades(returns, changes, randoms), True),  # type: ignore[arg-type]
            spread(inside, activity_of(self.seasons, returns, memory.running)),
        )
        restore(self.seasons, self.centring.bias, memory, schedule, bars)
        volume = np.exp(bars.log_volume, out=bars.log_volume)
        return Simulated(schedule, bars.log_return, np.multiply(volume, bars.traded, out=volume), chains)

    def measured_centring(self, walks: Iterator[ChainPaths], random: np.random.Generator) -> BiasCorrection:
        """Measure the centring on a pilot run, in which the fitted days come again and again."""
        from scipy.special import ndtr

        schedule, centring = self.days.schedule, BiasCorrection.none()
        first = list(islice(walks, -(-_LEVEL_BARS // len(schedule.day))))
        if "volume" in self.series:
            levels = np.concatenate([walk.start[0] + walk.chains[-1, 0].cumsum() for walk in first])
            real = self.adjusted.residual[schedule.has_return & (self.days.volume > 0)]
            knots = (np.quantile(values, ndtr(_KNOTS)) for values in (levels, real))
            centring = BiasCorrection(next(knots), next(knots), np.zeros(3))
        pilot, surprises = replace(self, centring=centring), np.zeros((3, 2))
        for walk in islice(chain(first, walks), -(-_PILOT_DAYS // len(self.adjusted.mornings))):
            pilot.restored(walk, memory := self.some_morning(random), schedule, random)
            surprises += memory.surprises[0]
        return centring._replace(bias=surprises[:, 0] / np.maximum(surprises[:, 1], 1))

    def _walk(self, path_state: PathState, schedule: Schedule, random: np.random.Generator) -> ChainPaths:
        start = path_state.excess[:, -1:] * ("volume" in self.series)
        return ChainPaths(
            start, self.process.simulate(path_state, int(np.count_nonzero(schedule.has_return)), random).values
        )

    @cached_property
    def _breaks(self) -> Floats:
        """The real breaks as rows of their slot, move and opening volume, sorted by slot. Never empty."""
        schedule = self.days.schedule
        follows = np.append(False, np.diff(schedule.day) <= _LONGEST_BREAK)
        usable = schedule.after_break & follows & (np.abs(self.days.log_return) < SPLIT)
        if not usable.any():
            return np.array([[0.0], [0.0], [self.seasons.profiles[LEVEL].mean()]])
        breaks = np.array([schedule.slot[usable], self.adjusted.returns[usable], self.adjusted.residual[usable]])
        return breaks[:, np.argsort(breaks[0], kind="stable")]

    def _draw_breaks(self, slots: Ints, paths: int, randoms: Sequence[np.random.Generator]) -> Ints:
        """Draw ``[path, break]`` from the real breaks that ended at the same time of day, or from all if none did."""
        first, last = (np.searchsorted(self._breaks[0], slots, side) for side in ("left", "right"))
        seen = last > first
        bounds, shape = (first * seen, np.where(seen, last, self._breaks.shape[1])), (paths // len(randoms), len(slots))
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
        if not self._idleness.any():
            return np.ones(returns.shape, bool)
        case = 2 * (returns != 0).view(np.uint8) + (changes != 0).view(np.uint8)
        draws = np.empty(returns.shape, np.float32)
        for random, own in zip(randoms, np.split(draws, len(randoms)), strict=True):
            random.random(dtype=np.float32, out=own)
        return draws >= self._idleness.astype(np.float32).take(case)
