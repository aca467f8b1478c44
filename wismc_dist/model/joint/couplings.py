"""Returns and volume as one process, under either coupling, and the kernel of its synchronised jumps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.path_tables import Law, Pools
from wismc_dist.model.joint.copulas import Copula
from wismc_dist.model.joint.laws import jump_law, next_bar_law
from wismc_dist.model.joint.margin import ChainState, Margin
from wismc_dist.model.joint.process import Process

Coupling = Literal["bar", "paper"]
Context = tuple[ChainState, ...]
_THIN = 10  # a cell of fewer waiting times backs off


@dataclass(frozen=True, eq=False)
class JointProcess(Process, ABC):
    """Two margins, returns and then volume, and the copula that joins their next states."""

    copula: Copula

    @cached_property
    def jump_times(self) -> Ints:
        """The bars of the data at which either series changes state, and the first bar."""
        returns, volume = self.margins
        return np.flatnonzero((returns.history.age == 1) | (volume.history.age == 1))

    @abstractmethod
    def kernel(self, context: Context, longest: int | None = None, waited: Ints | None = None) -> Floats:
        """Return ``q[context, j, a, t]``: the chance that the next jump comes in t bars, to the states j and a.

        ``longest`` cuts the waiting times short. ``waited`` counts the bars since the last jump, and is by
        default the lesser backward time.
        """

    @abstractmethod
    def coupled_sizes(self, values: Floats) -> Floats:
        """Return the functions of both series' values that the copula acts on."""

    def observed_intervals(self) -> Floats:
        """Return ``F(x-)`` and ``F(x)`` of each margin at each of the data's draws, as `rank_copulas` takes them."""
        bars, intervals = self._draw_times(), []
        for law, margin in zip(self.laws, self.margins, strict=True):
            nodes = law.nodes(margin.history.row[bars - 1], margin.history.age[bars - 1])
            groups = law.shares(nodes[:0])[0][margin.history.state[bars]]
            intervals.append(
                [np.where(groups > 0, law.cumulative[nodes, groups - 1], 0.0), law.cumulative[nodes, groups]]
            )
        return np.array(intervals)

    @abstractmethod
    def _draw_times(self) -> Ints:
        """Return the bars of the data at which this coupling would have drawn the states."""

    def _next_states(self, context: Context, ahead: int) -> Floats:
        """Return the law ``[context, j, a]`` of a draw that is made after ``ahead`` more bars in the same states."""
        nodes = [law.nodes(at.row, at.age + ahead) for law, at in zip(self.laws, context, strict=True)]
        returns, volume = self.laws
        pairs, same = np.unique(nodes[0] * len(volume.upper) + nodes[1], return_inverse=True)
        left, right = np.divmod(pairs, len(volume.upper))
        cdf = self.copula.cdf(returns.cumulative[left][:, :, None], volume.cumulative[right][:, None, :])
        mass = np.diff(np.diff(cdf, axis=1, prepend=0.0), axis=2, prepend=0.0).clip(0)
        (rows, row_shares), (columns, column_shares) = returns.shares(left), volume.shares(right)
        return (mass[:, rows][:, :, columns] * row_shares[:, :, None] * column_shares[:, None, :])[same]

    def _draw_groups(self, shape: tuple[int, int], random: np.random.Generator) -> Floats:
        return self.copula.draw(shape, random)

    def _on_draw_scale(self, chances: Floats) -> Floats:
        return self.copula.quantiles(chances)


class BarCoupling(JointProcess):
    """At every bar, the copula joins the size of the return to the signed volume change. Each margin is as fitted."""

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """Returns are ranked by size, and volume changes by value."""
        returns, volume = self.margins
        ranks = returns.model.states.magnitudes, np.arange(len(volume.model.states))
        return next_bar_law(returns.kernel, ranks[0]), next_bar_law(volume.kernel, ranks[1])

    def kernel(self, context: Context, longest: int | None = None, waited: Ints | None = None) -> Floats:
        """Both series stay for t - 1 bars, and then at least one moves."""
        stay = np.arange(len(context[0].state)), context[0].state, context[1].state
        staying, steps = np.ones(len(stay[0])), [np.zeros((len(stay[0]), *(len(m.model.states) for m in self.margins)))]
        while staying.max() > 1e-15 and len(steps) - 1 != longest:
            steps.append(self._next_states(context, len(steps) - 1) * staying[:, None, None])
            staying, steps[-1][stay] = steps[-1][stay], 0.0
        return np.stack(steps, axis=-1)

    def coupled_sizes(self, values: Floats) -> Floats:
        """``|r|`` and ``v``."""
        return np.array([np.abs(values[0]), values[1]])

    def _draw_times(self) -> Ints:
        return np.arange(1, len(self.margins[0].history.state))


class PaperCoupling(JointProcess):
    """Assumptions A3 to A5: wait by an empirical law, redraw both sizes through the copula, and toss both signs."""

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """Both series are ranked by size."""
        return tuple(jump_law(m.kernel, m.model.states.magnitudes, rising_share(m)) for m in self.margins)

    @cached_property
    def _observed_waits(self) -> tuple[Ints, Ints, Flags]:
        """Each waiting time of the data, its cell, and which cells are thin."""
        cells = self._cells(self.observed(self.jump_times[:-1]))
        count = np.prod([len(margin.model.states) * margin.model.levels for margin in self.margins])
        return np.diff(self.jump_times), cells, np.bincount(cells, minlength=count) < _THIN

    @property
    def pooled_waits(self) -> int:
        """How many of the data's waiting times began in a thin cell."""
        _, cells, thin = self._observed_waits
        return int(thin[cells].sum())

    @cached_property
    def waits(self) -> Pools:
        """The law h~ by both states and levels. A thin cell backs off to both states, and then to all waits."""
        times, cells, thin = self._observed_waits
        returns, volume = (margin.model for margin in self.margins)
        grid = np.indices((len(returns.states), returns.levels, len(volume.states), volume.levels))
        pairs = (grid[0] * len(volume.states) + grid[2]).ravel()
        by_states = Pools.of(times * 1.0, pairs[cells], pairs.max() + 1)
        everything = Pools.of(times * 1.0, np.zeros_like(cells), 1).at(np.zeros_like(by_states.size))
        by_states = by_states.replacing(by_states.size < _THIN, everything)
        return Pools.of(times * 1.0, cells, len(thin)).replacing(thin, by_states.at(pairs))

    def kernel(self, context: Context, longest: int | None = None, waited: Ints | None = None) -> Floats:
        """Theorem 1, as the mass of each atom."""
        cases, same = self._remaining_waits(context, waited)
        count = longest or max(int(times.max()) for times in cases)
        chances = np.array([np.bincount(times, minlength=count + 1)[: count + 1] / len(times) for times in cases])[same]
        steps = [self._next_states(context, max(wait - 1, 0)) for wait in range(count + 1)]
        return np.stack(steps, axis=-1) * chances[:, None, None, :]

    def coupled_sizes(self, values: Floats) -> Floats:
        """``|r|`` and ``|v|``."""
        return np.abs(values)

    def _draw_times(self) -> Ints:
        return self.jump_times[1:]

    def _cells(self, context: Context) -> Ints:
        returns, volume = (
            at.row.astype(np.int64) // margin.bins for at, margin in zip(context, self.margins, strict=True)
        )
        return returns * len(self.margins[1].model.states) * self.margins[1].model.levels + volume

    def _remaining_waits(self, context: Context, waited: Ints | None) -> tuple[list[Ints], Ints]:
        """Return the equally likely bars to the next jump in each distinct case, and each context's case."""
        waited = np.minimum(context[0].age, context[1].age) - 1 if waited is None else waited
        cases, same = np.unique(waited * len(self.waits.size) + self._cells(context), return_inverse=True)
        remaining = []
        for spent, cell in zip(*np.divmod(cases, len(self.waits.size)), strict=True):
            times = self.waits.values[self.waits.start[cell] :][: self.waits.size[cell]].astype(np.int64) - spent
            remaining.append(times[times > 0] if times.max() > 0 else np.ones(1, np.int64))
        return remaining, same

    def _first_waits(self, context: Context, random: np.random.Generator) -> Ints:
        cases, same = self._remaining_waits(context, None)
        waits = np.empty(len(same), np.int64)
        for case, times in enumerate(cases):
            waits[same == case] = random.choice(times, np.count_nonzero(same == case))
        return waits


def rising_share(margin: Margin) -> float:
    """Return the share of a series' jumps away from zero that are upward."""
    signs = np.sign(margin.model.states.bins)[margin.history.state[margin.history.age == 1]]
    return float(np.count_nonzero(signs > 0) / np.count_nonzero(signs))


COUPLINGS: dict[str, type[JointProcess]] = {"bar": BarCoupling, "paper": PaperCoupling}
