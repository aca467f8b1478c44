"""Following real bars with a fitted model, at a cost that does not depend on how many came before."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.forecast_tables import ReturnState, ReturnTables
from wismc_dist.model.compiled.path_tables import in_registers, padded
from wismc_dist.model.compiled.season_tables import FORECAST, SIZE, SPANS, Memory, Seasons
from wismc_dist.model.forecasts.origin_state import (
    SIZE_DAYS,
    SIZE_DECAYS,
    SQUARE_DECAY,
    TREND_DECAYS,
    VOLUME_DECAYS,
    OriginState,
)
from wismc_dist.model.forecasts.running_means import decay_over, running_mean, running_means
from wismc_dist.model.forecasts.volume_filter import VolumeFilter
from wismc_dist.model.joint.margin import Margin
from wismc_dist.model.jumps import jump_limit
from wismc_dist.model.seasons.adjusting import Adjusted, Days, adjust
from wismc_dist.model.seasons.fitting import LEAST_SURPRISE, scale_profile

_NEWS = 4  # times the limit on a fitted jump: a fresh one may be the start of a crash, and fades within the day
_CRASH_ROOM = 5  # a bar may count this many times the fastest running mean, so that a crash lifts its own limit
_LONGEST_WICK = 8  # times the running means of |r|, beyond the bar's own move: a misprinted high counts no more
_RARE_SPELL, _SPARE_BARS = 0.999, 2  # bars without a move stop counting this much after that quantile of such spells
_PRIOR_BARS = 0.1  # spread over all states, so that every move has some chance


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
    volume: VolumeFilter
    range_profile: Floats | None  # [slot]: the true range at the level 1; none unless most fitted bars have one
    bars_a_day: int
    longest_still: int  # returns of 0 in a row, after which the price is taken to be locked

    @classmethod
    def of(cls, margin: Margin, seasons: Seasons, fitted: Days, bars_a_day: int) -> "StateFilter":
        """Measure the profiles of volume and range on the fitted days, and the limits on a return and a calm."""
        bars = fitted.take(np.flatnonzero(fitted.schedule.has_return))
        limit = min(seasons.jump_limit, jump_limit(margin.model.indexed.data.series))  # format 2 stored none
        still_spells = np.diff(np.flatnonzero(bars.log_return), prepend=-1) - 1
        state_filter = cls(
            margin=margin,
            seasons=seasons._replace(jump_limit=limit, least_surprise=LEAST_SURPRISE),
            volume=VolumeFilter.of(bars, seasons.profiles.shape[1], bars_a_day),
            range_profile=None,
            bars_a_day=bars_a_day,
            longest_still=int(np.quantile(still_spells, _RARE_SPELL)) + _SPARE_BARS,
        )
        return replace(state_filter, range_profile=state_filter._range_profile(bars))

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
        visits = chain.indexed.data.visits
        counts = (kernel.counts + _PRIOR_BARS * visits / visits.sum()).cumsum(axis=1)
        return ReturnTables(
            cumulative=padded(counts[:, :-1] / counts[:, -1:]).astype(np.float32),
            first=kernel.first.astype(np.int32),
            longest=kernel.longest.astype(np.int32),
            squares=in_registers(chain.states.values**2),
            decay=float(chain.decay),
            level_edges=padded(chain.level_edges).astype(np.float32),
            levels=chain.levels,
            kappa=self.margin.reversion.kappa,
            pool_values=self._bounded(pools.values).astype(np.float32),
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
            mean_sizes=np.ones((1, len(SIZE_DECAYS))),
            slow_sizes=np.ones((1, len(SIZE_DAYS))),
            mean_square=np.ones(1),
            mean_ranges=np.ones((1, len(SIZE_DECAYS) + len(SIZE_DAYS))),
            trends=np.zeros((1, len(TREND_DECAYS))),
            week_volume=np.ones(1),
            log_volumes=np.zeros((1, len(VOLUME_DECAYS) + len(SPANS))),
            busyness=np.ones((1, len(SIZE_DECAYS))),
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
        mean_sizes = running_means(sizes, SIZE_DECAYS, before.mean_sizes)
        mean_square = running_mean(squares, SQUARE_DECAY, before.mean_square)
        slow_sizes = running_means(sizes, self._slow_decays, before.slow_sizes)
        ranges = self._ranges(days.take(timed), sizes, mean_sizes[:-1])
        mean_ranges = running_means(ranges, (*SIZE_DECAYS, *self._slow_decays), before.mean_ranges)
        trends = running_means(sizes * np.sign(days.log_return[timed]), TREND_DECAYS, before.trends)
        bars_seen = np.cumsum(timed, dtype=np.int64)[rows]

        # These have such an entry, and then one for each return.
        chain = self._follow_chain(before.chain, values)
        volume = self.volume.follow(before, days.take(inside))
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
            slow_sizes=slow_sizes[bars_seen],
            mean_square=mean_square[bars_seen],
            mean_ranges=mean_ranges[bars_seen],
            trends=trends[bars_seen],
            week_volume=volume.week_volume[returns_seen],
            log_volumes=volume.log_volumes[returns_seen],
            busyness=volume.busyness[returns_seen],
        )
        return origins, adjusted.memory

    def _sizes(self, days: Days, adjusted: Adjusted, timed: Flags, before: OriginState) -> tuple[Floats, Floats]:
        """Return ``|r|`` and ``r²`` of the ``timed`` bars, each over its usual value at that time of day."""
        from wismc_dist.model.compiled.forecast import mend_sizes

        idle = days.schedule.after_break[timed]
        unit = np.exp(adjusted.sizes.today[timed, FORECAST]) / self.usual_size
        sizes = np.abs(days.log_return / adjusted.sizes.divisor)[timed] * unit
        limits = _NEWS * self.seasons.jump_limit * unit
        mend_sizes(sizes, limits, idle, np.array(SIZE_DECAYS), before.mean_sizes[0], _CRASH_ROOM)
        return sizes, sizes**2 * np.where(idle, 1.0, self.usual_size**2 / self.usual_square)

    def _range_profile(self, fitted: Days) -> Floats | None:
        """Measure the true range by time of day, in units that give it the same mean as the sizes have."""
        if fitted.true_range is None or np.mean(is_known := ~np.isnan(fitted.true_range)) < 0.5:
            return None
        true_range, (day, slot, _) = fitted.true_range[is_known], fitted.schedule.take(is_known)
        true_range = np.minimum(true_range, jump_limit(true_range))
        profile = scale_profile(np.unique(day, return_inverse=True)[1], slot, true_range, len(self.volume.profile))
        sizes = np.minimum(np.abs(fitted.log_return[is_known]), true_range) / self.seasons.profiles[SIZE, slot]
        return np.asarray(profile * np.mean(true_range / profile[slot]) / (sizes.mean() / self.usual_size))

    def _ranges(self, bars: Days, sizes: Floats, means_before: Floats) -> Floats:
        """Return each true range over its usual value. Where that tells nothing, the size of the return stands in."""
        if self.range_profile is None or bars.true_range is None:
            return sizes
        ranges = bars.true_range / self.range_profile[bars.schedule.slot]
        bounded = np.minimum(ranges, sizes + _LONGEST_WICK * means_before.max(axis=1))
        return np.where(np.isnan(ranges) | bars.schedule.after_break, sizes, bounded)

    def _follow_chain(self, before: ReturnState, values: Floats) -> ReturnState:
        from wismc_dist.model.compiled.forecast import follow_returns

        chain = before.take(np.zeros(len(values) + 1, np.int64))
        follow_returns(self.tables, self.margin.model.states.assign(values), values, chain)
        return chain

    @cached_property
    def _slow_decays(self) -> tuple[float, ...]:
        return tuple(decay_over(days * self.bars_a_day) for days in SIZE_DAYS)
