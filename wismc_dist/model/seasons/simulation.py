"""Simulating trading days: the chains run on, and the seasons are put back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.path_tables import Walkers
from wismc_dist.model.compiled.season_tables import LEVEL, SPANS, Layers, Memory, Schedule, Seasons
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.adjusting import SPLIT, Adjusted, Days, activity_of, spread

_LONGEST_BREAK = 7  # days: a longer one is a hole in the data
_PILOT_DAYS = 4000  # a daily regression multiplies the error of its mean surprise by up to 33
_PILOT_BARS = 2**18  # at a time
_KNOTS = np.linspace(-4, 4, 17)  # normal scores


class Centring(NamedTuple):
    """How the chains' paths differ from the series that they were fitted to, so that this can be taken out."""

    simulated: Floats  # quantiles of w
    real: Floats
    bias: Floats  # [size, level or noise]: the mean daily surprise, which is 0 in the data

    @classmethod
    def none(cls) -> "Centring":
        """Leave the paths as they are."""
        return cls(np.zeros(0), np.zeros(0), np.zeros(3))

    @classmethod
    def parse(cls, stored: Mapping[str, list[float]]) -> "Centring":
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


class Travellers(NamedTuple):
    """Paths under way, which `DayProcess.simulate` moves on in place."""

    walkers: Walkers
    memory: Memory


class Simulated(NamedTuple):
    """Simulated bars as ``[path, bar]``, and the chains' own values as ``[series, path, bar inside a stretch]``."""

    when: Schedule
    move: Floats
    volume: Floats
    chains: Floats

    def path(self, number: int) -> Days:
        """Return one path."""
        return Days(self.when, self.move[number], self.volume[number])


@dataclass(frozen=True, eq=False)
class DayProcess:
    """A process with its seasons, and the fitted days from which it draws its starts and its breaks."""

    process: Process
    series: tuple[str, ...]  # those of the process
    seasons: Seasons
    days: Days
    adjusted: Adjusted
    centring: Centring

    def long_run(self, random: np.random.Generator) -> Travellers:
        """Set one path at the morning of a real day, with the chains in their long-run behaviour."""
        mornings = self.adjusted.mornings
        day = random.integers(min(SPANS[-1], len(mornings) // 2), len(mornings), size=1)
        return Travellers(self.process.long_run(random), Memory.after(mornings[day]))

    def simulate(self, travellers: Travellers, when: Schedule, random: np.random.Generator) -> Simulated:
        """Simulate each path over the scheduled bars. A series that has no chain stands still."""
        from wismc_dist.model.compiled.seasons import restore

        (walkers, memory), inside = travellers, ~when.opens
        start = walkers.excess[:, -1:] * ("volume" in self.series)
        chains = self.process.walk(walkers, int(inside.sum()), random).values
        values = dict(zip(self.series, chains, strict=True))
        returns, changes = (
            values[name] if name in values else np.zeros_like(chains[0]) for name in ("returns", "volume")
        )
        residual = self.centring.real_levels(start + changes.cumsum(axis=1))
        breaks = self._draw_breaks(when.slot[when.opens], len(returns), random)
        moves, levels = self._breaks[1:, breaks]
        bars = Layers(
            np.empty(shape := (len(returns), len(inside))),
            np.empty(shape),
            spread(inside, returns, moves),
            spread(inside, residual, levels),
            spread(inside, self._draw_trades(returns, changes, random), True),  # type: ignore[arg-type]
            spread(inside, activity_of(self.seasons, returns, memory.running)),
        )
        restore(self.seasons, self.centring.bias, memory, when, bars)
        volume = np.exp(bars.log_volume, out=bars.log_volume)
        return Simulated(when, bars.move, np.multiply(volume, bars.traded, out=volume), chains)

    def centred(self, week: Schedule, random: np.random.Generator) -> "DayProcess":
        """Measure the centring on a pilot run, in which a week comes again and again."""
        from scipy.special import ndtr

        pilot, walkers = self, self.process.long_run(random)
        if "volume" in self.series:
            levels = walkers.excess[0, -1] + self.process.walk(walkers, _PILOT_BARS, random).values[-1, 0].cumsum()
            real = self.adjusted.residual[~self.days.when.opens & (self.days.volume > 0)]
            knots = (np.quantile(values, ndtr(_KNOTS)) for values in (levels, real))
            pilot = replace(self, centring=Centring(next(knots), next(knots), np.zeros(3)))
        weeks = -(-_PILOT_BARS // len(week.day))
        days = (week.day + 7 * np.arange(weeks)[:, None]).ravel()
        block = Schedule(days, np.tile(week.slot, weeks), np.tile(week.opens, weeks))
        travellers = Travellers(walkers, Memory.after(self.adjusted.mornings[-1:]))
        for done in range(-(-_PILOT_DAYS // (weeks * len(np.unique(week.day))))):
            pilot.simulate(travellers, block._replace(day=days + 7 * weeks * done), random)
        sums, counts = travellers.memory.surprises[0].T
        return replace(self, centring=pilot.centring._replace(bias=sums / np.maximum(counts, 1)))

    @cached_property
    def _breaks(self) -> Floats:
        """The real breaks as rows of their slot, move and opening volume, sorted by slot. Never empty."""
        when = self.days.when
        follows = np.append(False, np.diff(when.day) <= _LONGEST_BREAK)
        usable = when.opens & follows & (np.abs(self.days.move) < SPLIT)
        if not usable.any():
            return np.array([[0.0], [0.0], [self.seasons.profiles[LEVEL].mean()]])
        breaks = np.array([when.slot[usable], self.adjusted.returns[usable], self.adjusted.residual[usable]])
        return breaks[:, np.argsort(breaks[0], kind="stable")]

    def _draw_breaks(self, slots: Ints, paths: int, random: np.random.Generator) -> Ints:
        """Draw ``[path, break]`` from the real breaks that ended at the same time of day, or from all if none did."""
        first, last = (np.searchsorted(self._breaks[0], slots, side) for side in ("left", "right"))
        seen = last > first
        return random.integers(first * seen, np.where(seen, last, self._breaks.shape[1]), (paths, len(slots)))

    @cached_property
    def _idleness(self) -> Floats:
        """``[price moved, w changed]``: the chance of no trade.

        Bars whose price moved, and those whose price did not, each go untraded as often as in the data. The bars at
        which the chain of volume stood still are taken first.
        """
        inside = ~self.days.when.opens
        idle, moved = self.days.volume[inside] == 0, self.days.move[inside] != 0
        if idle.all() or not idle.any():
            return np.zeros((2, 2))
        shares = np.bincount(moved, idle, 2) / np.maximum(np.bincount(moved, minlength=2), 1)
        still = idle.mean()
        return np.column_stack([shares / still, (shares - still) / (1 - still)]).clip(0, 1)

    def _draw_trades(self, returns: Floats, changes: Floats, random: np.random.Generator) -> Flags:
        if not self._idleness.any():
            return np.ones(returns.shape, bool)
        case = 2 * (returns != 0).view(np.uint8) + (changes != 0).view(np.uint8)
        return random.random(returns.shape, np.float32) >= self._idleness.astype(np.float32).take(case)
