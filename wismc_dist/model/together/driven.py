"""One stock's days, driven by the market's donors. ``docs/markets.md`` gives the steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.bar_shapes import Loan
from wismc_dist.model.compiled.path_tables import RankedBars, RankTables
from wismc_dist.model.compiled.season_tables import LEVEL, NOISE, SIZE, Memory
from wismc_dist.model.drift import tilt_of
from wismc_dist.model.seasons.adjusting import SPLIT, activity_of, spread
from wismc_dist.model.seasons.simulation import DayPathState, DayProcess
from wismc_dist.model.together.donor_days import DonorDays
from wismc_dist.model.together.plan import Layout, Plan
from wismc_dist.model.together.ranks import drive, rank_tables, ranks_of


class Driven(NamedTuple):
    """Simulated bars as ``[path, bar]``, which have no drift, and the real bars that drove them."""

    log_return: Floats
    volume: Floats
    loan: Loan


class _Sessions(NamedTuple):
    """The bars that have a return, by day, and what is known of each ``[path, day]`` before it is simulated."""

    slot: Ints  # [bar]
    counts: Ints  # [day]: of bars
    forecasts: Floats  # [path, day, kind]
    surprises: Floats

    def sums(self, values: Floats | Flags) -> Floats:
        """Sum over each day's bars."""
        sums, days = np.zeros((*values.shape[:-1], len(self.counts))), np.flatnonzero(self.counts)
        sums[..., days] = np.add.reduceat(values, (self.counts.cumsum() - self.counts)[days], axis=-1, dtype=float)
        return sums

    def means(self, values: Floats, weights: Floats | Flags) -> Floats:
        """Divide each day's sum by that of some weights."""
        return _ratio(self.sums(values), self.sums(weights))

    def each_bar(self, daily: Floats) -> Floats:
        """Give each bar its day's value."""
        return daily.repeat(self.counts, axis=-1)


@dataclass(frozen=True, eq=False, kw_only=True)
class DrivenProcess:
    """A stock's own chains and seasons, with the ranks of its real bars."""

    own: DayProcess
    donor_days: DonorDays
    tables: tuple[RankTables, ...]
    real: RankedBars
    slots: Ints  # [column]: the stock's own time of day

    @classmethod
    def of(cls, own: DayProcess, donor_days: DonorDays, slots: Ints, random: np.random.Generator) -> Self:
        """Rank the fitted bars. ``random`` breaks the ties."""
        tables = tuple(map(rank_tables, own.process.margins))
        inside, data = own.days.schedule.has_return, own.process.margins[0].model.indexed.data
        rows = len(inside)
        real = RankedBars(
            ranks=np.zeros((rows, 2), np.float32), returns=np.zeros(rows, np.float32), states=np.zeros(rows, np.uint8)
        )
        real.returns[inside], real.states[inside] = data.series, data.path
        for series, margin in enumerate(own.process.margins):
            real.ranks[inside, series] = ranks_of(margin, tables[series], random)
        return cls(own=own, donor_days=donor_days, tables=tables, real=real, slots=slots)

    def on_mornings(self, donors: Ints, random: np.random.Generator) -> DayPathState:
        """Set each path where the stock stood when a donor day opened."""
        chains = self.own.process.start(self.own.process.observed(self._last_return_before[donors]), random)
        return DayPathState(chains, Memory.after(self.donor_days.mornings[donors]))

    def simulate(self, state: DayPathState, plan: Plan) -> Driven:
        """Simulate the planned days, and move the paths' state on."""
        inside = ~plan.layout.after_break
        sessions = self._sessions(state.memory, plan)
        rows = self.donor_days.inside.take(plan.cells.compress(inside, axis=1))
        signs = plan.signs.compress(inside, axis=1)
        values = drive(self.tables, state.chains, self.real, rows, signs)

        # Each day's size surprises its forecast as its donor's did.
        profile = self.own.seasons.profiles[SIZE, sessions.slot]
        adjusted = values[0] * self._may_move.take(rows)
        size = sessions.means(profile * np.abs(adjusted), profile)
        adjusted *= sessions.each_bar(_ratio(np.exp(sessions.surprises[..., SIZE]), size))
        divisor = sessions.each_bar(np.exp(sessions.forecasts[..., SIZE])) * profile

        activity = activity_of(self.own.seasons, adjusted, state.memory.running)
        volume = self._volume(sessions, values[1], activity, self._traded.take(rows), plan.donors)
        breaks = self._breaks(sessions, plan)
        ratios = signs * divisor / self.own.adjusted.sizes.divisor.take(rows)
        return Driven(
            log_return=spread(inside, adjusted * divisor, breaks.log_return),
            volume=spread(inside, volume, breaks.volume),
            loan=Loan(spread(inside, rows, breaks.loan.rows), spread(inside, ratios, breaks.loan.ratios)),
        )

    def tilts(self, layout: Layout) -> Floats:
        """Return the drift of each bar: that of the real returns, or of the real breaks at its time of day."""
        tilts = np.full(len(layout.day), self._session_tilt)
        for column in np.unique(layout.column[layout.after_break]):
            moves = self.donor_days.openings.at(column).moves
            tilts[layout.after_break & (layout.column == column)] = tilt_of(moves)
        return tilts

    def _sessions(self, memory: Memory, plan: Plan) -> _Sessions:
        """Roll the daily regressions on, with the donors' surprises."""
        from wismc_dist.model.compiled.seasons import roll_days

        inside = ~plan.layout.after_break
        surprises = self.donor_days.surprises[plan.donors]
        forecasts = np.empty_like(surprises)
        roll_days(self.own.seasons, memory, surprises, forecasts)
        return _Sessions(
            slot=self.slots[plan.layout.column[inside]],
            counts=np.bincount(plan.layout.day[inside], minlength=plan.donors.shape[1]),
            forecasts=forecasts,
            surprises=surprises,
        )

    def _volume(self, sessions: _Sessions, changes: Floats, activity: Floats, traded: Flags, donors: Ints) -> Floats:
        """Put the seasons into the changes of w. Each day's noise and total surprise as the donor's did."""
        seasons, level = self.own.seasons, sessions.forecasts[..., LEVEL]
        changes *= traded
        residual = changes.cumsum(axis=1)
        residual -= sessions.each_bar(sessions.means(residual * traded, traded))

        wanted = np.exp(
            sessions.forecasts[..., NOISE] + sessions.surprises[..., NOISE] + seasons.noise_on_level * level
        )
        noise = sessions.each_bar(_ratio(wanted, sessions.means(np.abs(changes), changes != 0)))
        noise *= seasons.profiles[NOISE, sessions.slot] * np.exp(seasons.noise_on_level * activity)

        usual = np.exp(seasons.profiles[LEVEL, sessions.slot])
        volume = usual * np.exp(activity + noise * residual) * traded
        total = sessions.sums(usual) * np.exp(level) * self.donor_days.turnover[donors]
        return volume * sessions.each_bar(_ratio(total, sessions.sums(volume)))

    def _breaks(self, sessions: _Sessions, plan: Plan) -> Driven:
        """Take the donors' own breaks, in units of the day's scale. None exceeds both 40% and the largest real one."""
        breaks = np.flatnonzero(plan.layout.after_break)
        day, columns = plan.layout.day[breaks], plan.layout.column[breaks]
        rows, moves = np.empty((len(plan.donors), len(breaks)), np.int32), np.empty((len(plan.donors), len(breaks)))
        largest = SPLIT
        for column in np.unique(columns):
            real, donors = self.donor_days.openings.at(column), plan.donors[:, day[columns == column]]
            rows[:, columns == column], moves[:, columns == column] = real.rows[donors], real.moves[donors]
            largest = max(largest, np.abs(real.moves).max())
        gains = np.exp(sessions.forecasts[:, day] - self.donor_days.forecasts[rows])
        ratios: Floats = gains[..., SIZE] * plan.signs[:, breaks]
        return Driven(
            log_return=np.clip(ratios * moves, -largest, largest),
            volume=gains[..., LEVEL] * self.own.days.volume[rows],
            loan=Loan(rows, ratios),
        )

    @cached_property
    def _traded(self) -> Flags:
        return (self.own.days.volume > 0) | ("volume" not in self.own.series)

    @cached_property
    def _may_move(self) -> Flags:
        """Mark all real bars but those that had neither a trade nor a move."""
        return self._traded | (self.own.days.log_return != 0)

    @cached_property
    def _session_tilt(self) -> float:
        return tilt_of(self.own.days.log_return[self.own.days.schedule.has_return])

    @cached_property
    def _last_return_before(self) -> Ints:
        """``[donor]``: the number of the last return before the day."""
        inside = self.own.days.schedule.has_return
        return np.maximum((np.cumsum(inside) - inside)[self.donor_days.first] - 1, 0)


def _ratio(above: Floats, below: Floats) -> Floats:
    """Divide, but take a divisor of 0 for 1: it belongs to a day with nothing to scale."""
    return above / np.where(below > 0, below, 1)
