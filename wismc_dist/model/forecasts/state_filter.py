"""Following real bars with a fitted model, at a cost that does not depend on how many came before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.forecast_tables import ReturnState, ReturnTables
from wismc_dist.model.compiled.path_tables import padded
from wismc_dist.model.compiled.season_tables import FORECAST, SIZE, SPANS, Memory, Seasons
from wismc_dist.model.joint.margin import Margin
from wismc_dist.model.seasons.adjusting import Days, adjust
from wismc_dist.model.seasons.fitting import scale_profile

_SIZE_DECAYS = 0.8, 0.96, 0.99, 0.997
_SQUARE_DECAY = 0.97
_VOLUME_DECAYS = 0.7, 0.95, 0.99  # three more remember 1, 5 and 22 days
_WEEK = 5  # days
_VOLUME_FLOOR = 0.05  # of the week's mean: added before the log, since a bar may have no trade
_PRIOR_BARS = 0.1  # spread over all states, so that every move has some chance


class OriginState(NamedTuple):
    """All that a forecast knows at its origin, the close of a bar. The first axis of each field is the origin.

    The running means leave out the time of day, and are about 1 in an average market.
    """

    chain: ReturnState
    day: Ints
    slot: Ints
    today: Floats  # [forecast, total, weight or bars]: the tallies of the day's size
    past: Floats  # [day back]: the log sizes of the days before
    mean_sizes: Floats  # [decay]: running means of |r|
    mean_square: Floats  # a running mean of r²
    week_volume: Floats  # a running mean of volume that remembers a week
    log_volumes: Floats  # [decay]: running means of log volume

    @property
    def scale(self) -> Floats:
        """The day's scale, as the daily regression forecast it."""
        return np.exp(self.today[:, FORECAST])

    def take(self, some: Ints | slice) -> "OriginState":
        """Keep some of the origins."""
        arrays = {name: values[some] for name, values in self._asdict().items() if name != "chain"}
        return OriginState(chain=self.chain.take(some), **arrays)


class FilterState(NamedTuple):
    """What is carried from one bar to the next."""

    memory: Memory
    last: OriginState  # of the one latest bar


@dataclass(frozen=True, eq=False)
class StateFilter:
    """Turns real bars into the state from which a forecast starts. It changes no parameter of the model."""

    margin: Margin  # of the returns
    seasons: Seasons
    volume_profile: Floats  # [slot]: the mean volume; 0 if there is none
    bars_a_day: int

    @classmethod
    def of(cls, margin: Margin, seasons: Seasons, fitted: Days, bars_a_day: int) -> "StateFilter":
        """Measure the profile of volume on the fitted days."""
        bars = fitted.take(np.flatnonzero(fitted.schedule.has_return))
        slots = seasons.profiles.shape[1]
        volume_profile: Floats = np.zeros(slots)
        if bars.volume.any():
            day = np.unique(bars.schedule.day, return_inverse=True)[1]
            volume_profile = scale_profile(day, bars.schedule.slot, bars.volume, slots) * bars.volume.mean()
        return cls(margin=margin, seasons=seasons, volume_profile=volume_profile, bars_a_day=bars_a_day)

    @cached_property
    def usual_size(self) -> float:
        """The mean size of the chain's values."""
        return float(np.abs(self.margin.model.indexed.data.series).mean())

    @cached_property
    def usual_square(self) -> float:
        """The mean square of the chain's values."""
        return float(np.mean(self.margin.model.indexed.data.series**2))

    @cached_property
    def tables(self) -> ReturnTables:
        """The chain, as the kernels take it."""
        chain, kernel, pools = self.margin.model, self.margin.kernel, self.margin.pools
        path = chain.indexed.data.path
        counts = (kernel.counts + _PRIOR_BARS * np.bincount(path) / len(path)).cumsum(axis=1)
        return ReturnTables(
            cumulative=padded(counts[:, :-1] / counts[:, -1:]).astype(np.float32),
            first=kernel.first.astype(np.int32),
            longest=kernel.longest.astype(np.int32),
            squares=(chain.states.values**2).astype(np.float32),
            decay=float(chain.decay),
            level_edges=padded(chain.level_edges).astype(np.float32),
            levels=chain.levels,
            kappa=self.margin.reversion.kappa,
            pool_values=pools.values.astype(np.float32),
            pool_start=pools.start.astype(np.int32),
            pool_size=pools.size.astype(np.int32),
        )

    def start(self) -> FilterState:
        """Stand before the first bar, in an average market."""
        memory = Memory.after(np.zeros((1, 3, SPANS[-1])))
        chain = ReturnState(
            state=np.zeros(1, np.int32),
            row=np.zeros(1, np.int32),
            age=np.ones(1, np.int32),
            variance_index=np.full(1, self.margin.model.indexed.index.mean(), np.float32),
            deviation=np.zeros(1, np.float32),
        )
        origin = OriginState(
            chain=chain,
            day=memory.day,
            slot=np.zeros(1, np.int64),
            today=memory.today[:, SIZE],
            past=memory.past[:, SIZE],
            mean_sizes=np.ones((1, len(_SIZE_DECAYS))),
            mean_square=np.ones(1),
            week_volume=np.ones(1),
            log_volumes=np.zeros((1, len(_VOLUME_DECAYS) + len(SPANS))),
        )
        return FilterState(memory, origin)

    def advance(self, state: FilterState, days: Days) -> FilterState:
        """Return the state after some more bars."""
        origin, memory = self._follow(state, days, np.array([len(days.log_return) - 1]))
        return FilterState(memory, origin)

    def origins_at(self, state: FilterState, days: Days, rows: Ints) -> OriginState:
        """Return the state at the close of some rows among the bars that follow."""
        return self._follow(state, days, rows)[0]

    def _follow(self, state: FilterState, days: Days, rows: Ints) -> tuple[OriginState, Memory]:
        before, schedule = state.last, days.schedule
        inside = schedule.has_return

        # Take out the time of day and the day's scale.
        adjusted = adjust(self.seasons, days, state.memory)
        values = adjusted.returns[inside]

        # Each of these has an entry for the state before the bars, and then one for each return.
        chain = self._follow_chain(before.chain, values)
        with_scale = values * np.exp(adjusted.sizes.today[inside, FORECAST])
        mean_sizes = _running_means(np.abs(with_scale) / self.usual_size, _SIZE_DECAYS, before.mean_sizes)
        mean_square = _running_mean(with_scale**2 / self.usual_square, _SQUARE_DECAY, before.mean_square)
        week_volume, log_volumes = self._follow_volume(before, days.volume[inside], schedule.slot[inside])
        returns_seen = np.cumsum(inside, dtype=np.int64)[rows]

        # This has an entry for the day that was under way, and then one for each new day.
        past = np.vstack([before.past, adjusted.mornings[:, SIZE]])
        days_begun = np.cumsum(np.diff(schedule.day, prepend=before.day) != 0)[rows]

        origins = OriginState(
            chain=chain.take(returns_seen),
            day=schedule.day[rows],
            slot=schedule.slot[rows],
            today=adjusted.sizes.today[rows],
            past=past[days_begun],
            mean_sizes=mean_sizes[returns_seen],
            mean_square=mean_square[returns_seen],
            week_volume=week_volume[returns_seen],
            log_volumes=log_volumes[returns_seen],
        )
        return origins, adjusted.memory

    def _follow_chain(self, before: ReturnState, values: Floats) -> ReturnState:
        from wismc_dist.model.compiled.forecast import follow_returns

        chain = before.take(np.zeros(len(values) + 1, np.int64))
        follow_returns(self.tables, self.margin.model.states.assign(values), values, chain)
        return chain

    def _follow_volume(self, before: OriginState, volume: Floats, slot: Ints) -> tuple[Floats, Floats]:
        if not self.volume_profile.any():
            return before.week_volume.repeat(len(volume) + 1), before.log_volumes.repeat(len(volume) + 1, axis=0)
        relative = volume / self.volume_profile[slot]
        week = np.maximum(_running_mean(relative, self._decay_over(_WEEK), before.week_volume), 1e-9)
        logs = np.log(relative + _VOLUME_FLOOR * week[1:])
        return week, _running_means(logs, (*_VOLUME_DECAYS, *map(self._decay_over, SPANS)), before.log_volumes)

    def _decay_over(self, days: int) -> float:
        return 1 - 1 / (days * self.bars_a_day)


def _running_means(values: Floats, decays: Sequence[float], before: Floats) -> Floats:
    """Return ``[bar + 1, decay]``, whose first row holds the means from ``before``."""
    from wismc_dist.model.compiled.forecast import smooth

    means = before.repeat(len(values) + 1, axis=0)
    smooth(values, np.array(decays, float), means)
    return means


def _running_mean(values: Floats, decay: float, before: Floats) -> Floats:
    return _running_means(values, [decay], before[:, None])[:, 0]
