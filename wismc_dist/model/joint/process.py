"""A process of one or two series, and its simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.path_tables import (
    ABREAST,
    STAGGER,
    Abreast,
    ChainTables,
    Draws,
    Law,
    Paths,
    PathState,
    Pools,
    padded,
)
from wismc_dist.model.joint.laws import next_bar_law
from wismc_dist.model.joint.margin import ChainState, Margin

BURN_IN = 2048  # bars from a real context to the model's own long-run behaviour
_BLOCK = 2**12  # bars whose random numbers are drawn at once
DrawSource = Callable[[int, int], Draws]  # gives the random numbers of so many paths for their next so many bars
_NO_WAITS = Pools(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))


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

    def observed(self, bars: Ints) -> tuple[ChainState, ...]:
        """Return the contexts at some bars of the data."""
        return tuple(margin.history.take(bars) for margin in self.margins)

    def start(self, context: tuple[ChainState, ...], random: np.random.Generator) -> PathState:
        """Set one path at each context."""
        places = np.array([[at.state, at.row, at.age, at.bin] for at in context], np.int64).transpose(2, 0, 1)
        memories = np.array([[at.index, at.deviation, at.excess] for at in context], np.float64).transpose(2, 0, 1)
        return PathState(places.copy(), memories.copy(), self._first_waits(context, random))

    def long_run(self, *randoms: np.random.Generator) -> PathState:
        """Set one path for each generator at a draw from the model's long-run behaviour."""
        bars = len(self.margins[0].history.state)
        path_state = PathState.joined(self.start(self.observed(own.integers(bars, size=1)), own) for own in randoms)
        self.simulate_each(path_state, BURN_IN, randoms)
        return path_state

    def simulate(self, path_state: PathState, bars: int, random: np.random.Generator) -> Paths:
        """Simulate each path for ``bars`` more bars, on independent random numbers."""
        return self.drive(path_state, bars, partial(self.draw, random))

    def simulate_each(self, path_state: PathState, bars: int, randoms: Sequence[np.random.Generator]) -> Floats:
        """Return the values that `simulate` would give each path alone, on its own generator."""
        values = np.empty((len(self.margins), len(randoms), bars))
        step = 1 if len(self.waits.size) else ABREAST
        for some in (slice(first, first + step) for first in range(0, len(randoms), step)):
            if len(own := randoms[some]) > 1:
                self._fill_abreast(path_state.some(some), own, values[:, some])
            else:
                values[:, some] = self.simulate(path_state.some(some), bars, *own).values
        return values

    def drive(self, path_state: PathState, bars: int, source: DrawSource) -> Paths:
        """Move each path on by ``bars`` bars. The paths are a function of the numbers that the ``source`` gives."""
        from wismc_dist.model.compiled.paths import fill_paths

        paths = len(path_state.remaining)
        shape = len(self.margins), paths, bars
        pools = max(len(margin.pools.size) for margin in self.margins)
        result = Paths(values=np.empty(shape), states=np.empty(shape, np.uint8), queued=np.full((shape[0], pools), -1))
        step = max(_BLOCK // paths, 1)
        for done in range(0, bars, step):
            draws = source(paths, min(step, bars - done))
            fill_paths((self.tables[0], self.tables[-1]), self.waits, path_state, draws, result, done)
        return result

    def draw(self, random: np.random.Generator, paths: int, bars: int) -> Draws:
        """Draw the numbers of a block of bars. Stored seeds keep their paths only while this order stays."""
        waits = random.random((paths, bars) if len(self.waits.size) else (0, 0))
        groups = self._draw_groups((paths, bars), random)
        uniforms = random.random((2, len(self.margins), paths, bars))
        return Draws(groups=groups, uniforms=uniforms, waits=waits)

    def _fill_abreast(self, path_state: PathState, randoms: Sequence[np.random.Generator], values: Floats) -> None:
        from wismc_dist.model.compiled.paths import fill_abreast

        series, paths, bars = values.shape
        draws = np.empty((series, paths, 3, _BLOCK + STAGGER))
        queued = np.full((series, paths, max(len(margin.pools.size) for margin in self.margins)), -1, np.int32)
        each = [Abreast.of(path_state, at) for at in range(series)]
        for done in range(0, bars, _BLOCK):
            count = min(_BLOCK, bars - done)
            for path, random in enumerate(randoms):
                groups, (coins, uniforms), _ = self.draw(random, 1, count)
                for kind, numbers in enumerate((groups, coins, uniforms)):
                    draws[:, path, kind, :count] = numbers[:, 0]
            for at, chain in enumerate(self.tables):
                fill_abreast(chain, each[at], draws[at], queued[at], values[at], done)
        for at, own in enumerate(each):
            own.put_back(path_state, at)

    def _draw_groups(self, shape: tuple[int, int], random: np.random.Generator) -> Floats:
        """Draw the numbers ``[series, path, bar]`` that pick each series' next group of states."""
        return random.random((len(self.margins), *shape))

    def _on_draw_scale(self, chances: Floats) -> Floats:
        """Return the quantiles of those numbers."""
        return chances

    def _first_waits(self, context: tuple[ChainState, ...], random: np.random.Generator) -> Ints:
        return np.ones(len(context[0].state), np.int64)

    @cached_property
    def tables(self) -> tuple[ChainTables, ...]:
        """Each series' rules, as the compiled simulator reads them."""
        return tuple(map(self._tables_of, self.margins, self.laws))

    def _tables_of(self, margin: Margin, law: Law) -> ChainTables:
        chances = law.cumulative[:, :-1]
        cuts = np.where(chances <= 0, -np.inf, np.where(chances >= 1, np.inf, self._on_draw_scale(chances)))
        return ChainTables(
            law=law._replace(cumulative=padded(cuts)),
            pools=margin.pools,
            squares=margin.model.states.values**2,
            decay=float(margin.model.decay),
            levels=margin.model.levels,
            bins=margin.bins,
            level_edges=padded(margin.model.level_edges),
            bin_edges=padded(margin.reversion.edges),
            kappa=margin.reversion.kappa,
            echo=margin.reversion.echo,
            anchor=margin.reversion.anchor,
            centre=margin.reversion.centre,
            floor=margin.reversion.floor,
            ceiling=margin.reversion.ceiling,
        )
