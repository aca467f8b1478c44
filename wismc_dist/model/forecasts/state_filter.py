"""Following real bars with a fitted model, at a cost that does not depend on how many came before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.forecast_tables import ReturnState, ReturnTables
from wismc_dist.model.compiled.path_tables import padded
from wismc_dist.model.compiled.season_tables import FORECAST, SIZE, SPANS, Memory, Seasons
from wismc_dist.model.joint.margin import Margin
from wismc_dist.model.jumps import jump_limit
from wismc_dist.model.seasons.adjusting import Adjusted, Days, adjust
from wismc_dist.model.seasons.fitting import LEAST_SURPRISE, scale_profile

_SIZE_DECAYS = 0.8, 0.96, 0.99, 0.997
_SQUARE_DECAY = 0.97
_VOLUME_DECAYS = 0.7, 0.95, 0.99  # three more remember 1, 5 and 22 days
_WEEK = 5  # days
_VOLUME_FLOOR = 0.05  # of the week's mean: added before the log, since a bar may have no trade
_LARGEST_VOLUME = 100.0  # times the usual, or the week's mean if that is more: one print must not set that mean
_NEWS = 4  # times the limit on a fitted jump: a fresh one may be the start of a crash, and fades within the day
_CRASH_ROOM = 5  # a bar may count this many times the fastest running mean, so that a crash lifts its own limit
_RARE_SPELL, _SPARE_BARS = 0.999, 2  # bars without a move stop counting this much after that quantile of such spells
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

    @property
    def level(self) -> Floats:
        """How wild the market is, as far as that lasts overnight."""
        return self.mean_sizes[:, -1]

    @property
    def volume_burst(self) -> Floats:
        """How much busier the last 20 bars were than the last day, in logs."""
        return self.log_volumes[:, 1] - self.log_volumes[:, len(_VOLUME_DECAYS)]

    def take(self, some: Ints | slice) -> "OriginState":
        """Keep some of the origins."""
        arrays = {name: values[some] for name, values in self._asdict().items() if name != "chain"}
        return OriginState(chain=self.chain.take(some), **arrays)


class FilterState(NamedTuple):
    """What is carried from one bar to the next."""

    memory: Memory
    last: OriginState  # of the one latest bar
    still_for: int  # the returns of 0 with which the bars end


@dataclass(frozen=True, eq=False)
class StateFilter:
    """Turns real bars into the state from which a forecast starts. It changes no parameter of the model."""

    margin: Margin  # of the returns
    seasons: Seasons  # with the bounds on a jump and on a day
    volume_profile: Floats  # [slot]: the mean volume; 0 if there is none
    bars_a_day: int
    longest_still: int  # returns of 0 in a row, after which the price is taken to be locked

    @classmethod
    def of(cls, margin: Margin, seasons: Seasons, fitted: Days, bars_a_day: int) -> "StateFilter":
        """Measure the profile of volume on the fitted days, and how large a return and how long a calm can be."""
        bars = fitted.take(np.flatnonzero(fitted.schedule.has_return))
        slots = seasons.profiles.shape[1]
        volume_profile: Floats = np.zeros(slots)
        if bars.volume.any():
            day = np.unique(bars.schedule.day, return_inverse=True)[1]
            volume_profile = scale_profile(day, bars.schedule.slot, bars.volume, slots) * bars.volume.mean()
        limit = min(seasons.jump_limit, jump_limit(margin.model.indexed.data.series))  # format 2 stored none
        still_spells = np.diff(np.flatnonzero(bars.log_return), prepend=-1) - 1
        return cls(
            margin=margin,
            seasons=seasons._replace(jump_limit=limit, least_surprise=LEAST_SURPRISE),
            volume_profile=volume_profile,
            bars_a_day=bars_a_day,
            longest_still=int(np.quantile(still_spells, _RARE_SPELL)) + _SPARE_BARS,
        )

    @cached_property
    def usual_size(self) -> float:
        """The mean size of the chain's values."""
        return float(np.abs(self._bounded(self.margin.model.indexed.data.series)).mean())

    @cached_property
    def usual_square(self) -> float:
        """The mean square of the chain's values."""
        return float(np.mean(self._bounded(self.margin.model.indexed.data.series) ** 2))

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
            pool_values=self._bounded(pools.values).astype(np.float32),
            pool_start=pools.start.astype(np.int32),
            pool_size=pools.size.astype(np.int32),
        )

    @property
    def volume_decays(self) -> tuple[float, ...]:
        """The decays of the running means of log volume."""
        return *_VOLUME_DECAYS, *map(self._decay_over, SPANS)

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
        return FilterState(memory, origin, still_for=0)

    def advance(self, state: FilterState, days: Days) -> FilterState:
        """Return the state after some more bars."""
        days, still_for = self._without_locks(days, state.still_for)
        origin, memory = self._follow(state, days, np.array([len(days.log_return) - 1]))
        return FilterState(memory, origin, still_for)

    def origins_at(self, state: FilterState, days: Days, rows: Ints) -> OriginState:
        """Return the state at the close of some rows among the bars that follow."""
        return self._follow(state, self._without_locks(days, state.still_for)[0], rows)[0]

    def levels_before(self, state: FilterState, days: Days, rows: Ints) -> Floats:
        """Return the market's level just before some rows among the bars that follow."""
        levels = state.last.level.repeat(len(rows))
        if (later := rows > 0).any():
            levels[later] = self.origins_at(state, days, rows[later] - 1).level
        return levels

    def with_jumps_bounded(self, fitted: Days) -> Days:
        """Return the fitted days with each jump cut to the limit."""
        adjusted = adjust(self.seasons, fitted)
        return fitted._replace(log_return=adjusted.returns * adjusted.sizes.divisor)

    def _bounded(self, values: Floats) -> Floats:
        return np.clip(values, -self.seasons.jump_limit, self.seasons.jump_limit)

    def _without_locks(self, days: Days, still_before: int) -> tuple[Days, int]:
        """Turn the bars of a locked or frozen price into breaks, so that they do not pass for a calm market.

        Return too for how many returns the price has been still at the end.
        """
        rows = np.flatnonzero(days.schedule.has_return)
        number = np.arange(len(rows))
        last_move = np.maximum.accumulate(np.where(days.log_return[rows] != 0, number, -1 - still_before))
        still_for = number - last_move
        after_break = days.schedule.after_break.copy()
        after_break[rows] = still_for > self.longest_still
        schedule = days.schedule._replace(after_break=after_break)
        return days._replace(schedule=schedule), int(still_for[-1]) if len(rows) else still_before

    def _follow(self, state: FilterState, days: Days, rows: Ints) -> tuple[OriginState, Memory]:
        before, schedule = state.last, days.schedule
        inside = schedule.has_return

        # Take out the time of day and the day's scale.
        adjusted = adjust(self.seasons, days, state.memory)
        values = adjusted.returns[inside]

        # These have an entry for the state before the bars, and then one for each bar in which time passes.
        timed = inside | (days.log_return == 0)  # a closure's bars too, but not the move over a night
        sizes, squares = self._sizes(days, adjusted, timed, before)
        mean_sizes = _running_means(sizes, _SIZE_DECAYS, before.mean_sizes)
        mean_square = _running_mean(squares, _SQUARE_DECAY, before.mean_square)
        bars_seen = np.cumsum(timed, dtype=np.int64)[rows]

        # These have such an entry, and then one for each return.
        chain = self._follow_chain(before.chain, values)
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
            mean_sizes=mean_sizes[bars_seen],
            mean_square=mean_square[bars_seen],
            week_volume=week_volume[returns_seen],
            log_volumes=log_volumes[returns_seen],
        )
        return origins, adjusted.memory

    def _sizes(self, days: Days, adjusted: Adjusted, timed: Flags, before: OriginState) -> tuple[Floats, Floats]:
        """Return ``|r|`` and ``r²`` of the ``timed`` bars, each over its usual value at that time of day."""
        from wismc_dist.model.compiled.forecast import mend_sizes

        idle = days.schedule.after_break[timed]
        unit = np.exp(adjusted.sizes.today[timed, FORECAST]) / self.usual_size
        sizes = np.abs(days.log_return / adjusted.sizes.divisor)[timed] * unit
        limits = _NEWS * self.seasons.jump_limit * unit
        mend_sizes(sizes, limits, idle, np.array(_SIZE_DECAYS), before.mean_sizes[0], _CRASH_ROOM)
        return sizes, sizes**2 * np.where(idle, 1.0, self.usual_size**2 / self.usual_square)

    def _follow_chain(self, before: ReturnState, values: Floats) -> ReturnState:
        from wismc_dist.model.compiled.forecast import follow_returns

        chain = before.take(np.zeros(len(values) + 1, np.int64))
        follow_returns(self.tables, self.margin.model.states.assign(values), values, chain)
        return chain

    def _follow_volume(self, before: OriginState, volume: Floats, slot: Ints) -> tuple[Floats, Floats]:
        from wismc_dist.model.compiled.forecast import mend_sizes

        if not self.volume_profile.any():
            return before.week_volume.repeat(len(volume) + 1), before.log_volumes.repeat(len(volume) + 1, axis=0)
        relative = volume / self.volume_profile[slot]
        limits, idle = np.full(len(volume), _LARGEST_VOLUME), np.zeros(len(volume), bool)
        mend_sizes(relative, limits, idle, np.array([self._decay_over(_WEEK)]), before.week_volume, _LARGEST_VOLUME)
        week = np.maximum(_running_mean(relative, self._decay_over(_WEEK), before.week_volume), 1e-9)
        logs = np.log(relative + _VOLUME_FLOOR * week[1:])
        return week, _running_means(logs, self.volume_decays, before.log_volumes)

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
