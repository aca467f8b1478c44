"""A fitted chain as one series of a process: its kernel, its values to draw, and where it stands."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.kernel import Kernel, fit_kernel, nearest_seen
from wismc_dist.model.chain.states import Discretised, entries_of
from wismc_dist.model.compiled.path_tables import Pools
from wismc_dist.model.joint.reversion import UNBOUNDED, Reversion

_THIN = 3  # a cell seen fewer times backs off


@dataclass(frozen=True, eq=False)
class ChainState:
    """Where a series stands at the close of a bar. Each field holds one value for each of many contexts."""

    state: Ints
    row: Ints  # state, level and reversion bin when the sojourn began
    age: Ints  # bars in the state so far, this one included: the backward time plus 1
    bin: Ints  # of the reverting index, now
    index: Floats
    deviation: Floats  # the reverting index
    excess: Floats  # log volume above its typical level

    def take(self, contexts: Ints) -> "ChainState":
        """Pick some of the contexts."""
        return ChainState(**{name: values[contexts] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Margin:
    """One series' part of a process. Rows and pools are numbered by state, then level, then reversion bin."""

    model: Chain
    kernel: Kernel
    pools: Pools
    reversion: Reversion = field(default_factory=Reversion)
    pooled_draws: int = 0  # bars of the data whose cell is too thin to draw from

    @property
    def bins(self) -> int:
        """The number of reversion bins."""
        return self.reversion.bin_count

    @cached_property
    def history(self) -> ChainState:
        """Where the series stands at each bar of its data."""
        return history_of(self.model, self.reversion)

    def discretised(self) -> "Margin":
        """Return the margin in which every bar takes its state's value."""
        values = self.model.states.values
        states = np.arange(len(values))
        pools = Pools.of(values, states, len(values)).at(states.repeat(self.model.levels * self.bins))
        return replace(self, pools=pools, reversion=replace(self.reversion, floor=-UNBOUNDED, ceiling=UNBOUNDED))

    def advance(self, position: ChainState, states: Ints) -> ChainState:
        """Spend one bar of the discretised series in ``states``, as the compiled simulator does."""
        model, reversion, values = self.model, self.reversion, self.model.states.values[states]
        index = model.decay * position.index.astype(np.float64) + (1 - model.decay) * values**2
        deviation, excess = reversion.kappa * position.deviation + values, position.excess + values
        bins = reversion.bins(deviation, values, reversion.anchor * (excess - deviation + reversion.centre))
        cells = states.astype(np.int64) * model.levels + np.searchsorted(model.level_edges, index)
        rows, stays = cells * self.bins + bins, states == position.state
        ages = np.where(stays, position.age + 1, 1)
        return ChainState(
            state=states,
            row=np.where(stays, position.row, rows),
            age=ages,
            bin=bins,
            index=index,
            deviation=deviation,
            excess=excess,
        )


def history_of(model: Chain, reversion: Reversion) -> ChainState:
    """Return where a chain stands at each bar of its data."""
    data, deviation = model.indexed.data, reversion.deviation(model.indexed.data.series)
    bins = reversion.bins(deviation, data.series)
    rows = model.cells * reversion.bin_count + bins
    entries, ages = entries_of(data.path)
    return ChainState(
        state=data.path,
        row=rows[entries],
        age=ages,
        bin=bins,
        index=model.indexed.index,
        deviation=deviation,
        excess=deviation,
    )


def plain_margin(model: Chain) -> Margin:
    """Return the chain as it was calibrated. A cell with no values borrows those of the nearest level."""
    data, states = model.indexed.data, len(model.states)
    if model.draws == "state":
        pools = Pools.of(data.series, data.path, states).at(np.arange(states).repeat(model.levels))
    else:
        pools = Pools.of(data.series, model.cells, states * model.levels)
        pools = pools.at(nearest_seen(pools.size.reshape(states, -1) > 0))
    return Margin(model, model.kernel, pools)


@dataclass(frozen=True, eq=False)
class RevertingSeries:
    """A discretised series with its reverting index: what the margins of all decays and levels share."""

    data: Discretised
    reversion: Reversion

    def margin(self, model: Chain) -> Margin:
        """Give a chain the second index: jumps depend on its bin at entry, and draws on its bin before the bar.

        A thin cell backs off to the nearest level of its state and bin, so that it keeps both its volatility and its
        pull. Where every level is thin, it takes them pooled.
        """
        bins = self.reversion.bin_count
        shape = len(model.states), model.levels, bins
        cell = np.arange(np.prod(shape))
        pooled = cell // (model.levels * bins) * bins + cell % bins  # the same state and bin, over all levels

        fine = fit_kernel(self.data.sojourns, model.cells * bins + self._bins[1:], shape[0], model.levels * bins)
        coarse = self._pooled_kernel
        thin = fine.borrowed | (fine.counts[fine.first].sum(axis=1) < _THIN)
        lender = _nearest_level(~thin.reshape(shape))
        first = np.where(thin[lender], coarse.first[pooled] + len(fine.counts), fine.first[lender])
        longest = np.where(thin[lender], coarse.longest[pooled], fine.longest[lender])
        kernel = Kernel(np.concatenate([fine.counts, coarse.counts]), first, longest, thin)

        pools = self._pooled_values.at(pooled)
        if model.draws == "state":
            return Margin(model=model, kernel=kernel, pools=pools, reversion=self.reversion)
        own = Pools.of(self.data.series, model.cells * bins + self._bins[:-1], len(cell))
        thin = own.size < _THIN
        lender = _nearest_level(~thin.reshape(shape))
        return Margin(
            model=model,
            kernel=kernel,
            pools=own.at(lender).replacing(thin[lender], pools),
            reversion=self.reversion,
            pooled_draws=int(own.size[thin].sum()),
        )

    @cached_property
    def _bins(self) -> Ints:
        """The bin before the first bar, and after each."""
        values = np.append(0.0, self.data.series)
        return self.reversion.bins(self.reversion.deviation(values), values)

    @cached_property
    def _by_state(self) -> Ints:
        return self.data.path.astype(np.uint16) * self.reversion.bin_count

    @cached_property
    def _pooled_kernel(self) -> Kernel:
        rows = self._by_state + self._bins[1:]
        return fit_kernel(self.data.sojourns, rows, len(self.data.states), self.reversion.bin_count)

    @cached_property
    def _pooled_values(self) -> Pools:
        states = len(self.data.states)
        pools = Pools.of(self.data.series, self._by_state + self._bins[:-1], states * self.reversion.bin_count)
        return pools.at(nearest_seen(pools.size.reshape(states, -1) > 0))


def reverting_margin(model: Chain, reversion: Reversion) -> Margin:
    """Return one chain with a second index."""
    return RevertingSeries(model.indexed.data, reversion).margin(model)


def _nearest_level(seen: Flags) -> Ints:
    """For each cell of a ``[state, level, bin]`` table, the flat position of the nearest level that was seen."""
    cells = np.arange(seen.size).reshape(seen.shape).swapaxes(1, 2)
    lenders = cells.ravel()[nearest_seen(seen.swapaxes(1, 2).reshape(-1, seen.shape[1]))]
    return lenders.reshape(cells.shape).swapaxes(1, 2).ravel()
