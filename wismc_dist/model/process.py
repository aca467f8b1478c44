"""A process of one or two series, and its simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.laws import Law, next_bar_law
from wismc_dist.model.margin import Margin, Position
from wismc_dist.model.pools import Pools

if TYPE_CHECKING:
    from wismc_dist.model.compiled.paths import Mover

BURN_IN = 2048  # bars from a real context to the model's own long-run behaviour
_BLOCK = 2**14  # bars whose random numbers are drawn at once
_NO_WAITS = Pools(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))


class Walkers(NamedTuple):
    """Paths under way, which `Process.walk` moves on in place."""

    places: Ints  # [path, series]: state, row, age
    memories: Floats  # [path, series]: index, deviation, last value, excess
    remaining: Ints  # [path]: bars until the states are next drawn

    @property
    def excess(self) -> Floats:
        """``[path, series]``: log volume above its typical level."""
        return self.memories[..., -1]


class Paths(NamedTuple):
    """Simulated values and their states, as ``[series, path, bar]``."""

    values: Floats
    states: Ints


@dataclass(frozen=True, eq=False)
class Process:
    """Series that each follow their own kernel, bar by bar."""

    margins: tuple[Margin, ...]

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """Each series' law of the next state."""
        return tuple(next_bar_law(margin.kernel, np.arange(len(margin.model.states))) for margin in self.margins)

    @property
    def waits(self) -> Pools:
        """The waiting times between draws of the states; none where they are drawn at every bar."""
        return _NO_WAITS

    def observed(self, bars: Ints) -> tuple[Position, ...]:
        """Return the contexts at some bars of the data."""
        return tuple(margin.history.take(bars) for margin in self.margins)

    def start(self, context: tuple[Position, ...], random: np.random.Generator) -> Walkers:
        """Set one path at each context."""
        places = np.array([[at.state, at.row, at.age] for at in context], np.int64).transpose(2, 0, 1)
        memories = np.array([[at.index, at.deviation, at.last, at.excess] for at in context], np.float64).transpose(
            2, 0, 1
        )
        return Walkers(places.copy(), memories.copy(), self._first_waits(context, random))

    def long_run(self, random: np.random.Generator) -> Walkers:
        """Set one path at a draw from the model's long-run behaviour."""
        walkers = self.start(self.observed(random.integers(len(self.margins[0].history.state), size=1)), random)
        self.walk(walkers, BURN_IN, random)
        return walkers

    def walk(self, walkers: Walkers, bars: int, random: np.random.Generator) -> Paths:
        """Simulate each path for ``bars`` more bars."""
        from wismc_dist.model.compiled.paths import GROUP, walk

        series, paths, blocks = len(self.margins), len(walkers.remaining), []
        step = max(_BLOCK // paths, 1)
        for done in range(0, bars, step):
            shape = paths, min(step, bars - done)
            own = random.random((*shape, series, 3))
            own[..., GROUP] = self._joined(own[..., GROUP], random)
            blocks.append(Paths(np.empty((series, *shape)), np.empty((series, *shape), np.uint8)))
            walk(self._movers, self.waits, tuple(walkers), (own, random.random(shape)), *blocks[-1])  # type: ignore[arg-type]
        return Paths(*(np.concatenate(parts, axis=2) for parts in zip(*blocks, strict=True)))

    def _joined(self, uniforms: Floats, random: np.random.Generator) -> Floats:
        """Make the series' uniforms, along the last axis, depend on each other."""
        return uniforms

    def _first_waits(self, context: tuple[Position, ...], random: np.random.Generator) -> Ints:
        return np.ones(len(context[0].state), np.int64)

    @cached_property
    def _movers(self) -> tuple["Mover", ...]:
        from wismc_dist.model.compiled.paths import Mover

        return tuple(
            Mover(
                law,
                margin.pools,
                margin.model.states.values**2,
                float(margin.model.decay),
                margin.model.level_edges,
                *vars(margin.reversion).values(),
            )
            for law, margin in zip(self.laws, self.margins, strict=True)
        )
