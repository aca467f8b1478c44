"""Many stocks in memory, on one clock. An update makes a new value, around the very same models."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import Every, ForecastRequest
from wismc_dist.market.panel import PanelClock, Venue, leader_among
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.portfolio.correlation import Estimator, Moments
from wismc_dist.portfolio.book_clock import Ahead, BookClock, Times
from wismc_dist.portfolio.member import Member, Presence
from wismc_dist.portfolio.scenarios import Dependence, Scenarios, Stress, check_size

_OPEN_DAYS = 2  # at the end, into which late bars may come without the whole past being summed again


@dataclass(frozen=True, eq=False, repr=False)
class Stocks:
    """Members by symbol, in the order of their names."""

    members: Mapping[str, Member]
    book_clock: BookClock
    _settled: dict[Estimator, Moments] = field(default_factory=dict)  # up to the open days

    @classmethod
    def of(cls, trackers: Iterable[Tracker]) -> "Stocks":
        """Put some stocks on one clock, or refuse those that cannot share one."""
        by_symbol = dict(sorted(((tracker.model.symbol, tracker) for tracker in trackers), key=lambda pair: pair[0]))
        leader = leader_among(Venue.of(tracker.model.trading_days) for tracker in by_symbol.values())
        book_clock = BookClock(by_symbol[leader].forecaster.clock)
        return cls({symbol: Member.of(tracker, book_clock.grid) for symbol, tracker in by_symbol.items()}, book_clock)

    def following(self, trackers: Mapping[str, Tracker]) -> "Stocks":
        """Take some stocks' trackers after an update. Their bars may be older than the others' last ones."""
        moved = {symbol: self.members[symbol].following(tracker) for symbol, tracker in trackers.items()}
        new_times = (own.shocks.times[len(self.members[symbol].shocks.times) :] for symbol, own in moved.items())
        firsts = np.array([times[0] for times in new_times if len(times)], np.int64)
        untouched = (self.clock.days_before(firsts) * len(self.clock.grid)).min(initial=2**62)
        settled = {estimator: moments for estimator, moments in self._settled.items() if moments.rows <= untouched}
        return replace(self, members={**self.members, **moved}, _settled=settled)

    @cached_property
    def clock(self) -> PanelClock:
        """The rows of the panel."""
        days = np.unique(np.concatenate([member.shocks.days for member in self.members.values()]))
        return PanelClock(self.book_clock.grid, days)

    @property
    def last(self) -> int:
        """The time of the latest bar."""
        return max(int(member.shocks.times[-1]) for member in self.members.values())

    @property
    def last_fitted(self) -> int:
        """The time of the latest bar that any model was fitted to."""
        return max(member.last_fitted for member in self.members.values())

    def times(self, given: tuple[int, int] | None = None, every: Every | None = None) -> Times:
        """Return the last time of a ``given`` span, or the last known one.

        With ``every``, return each time in it that is an Nth one after the fitted bars, or a close.
        """
        (first, last), fitted = given or (self.last_fitted, self.last), self.last_fitted
        if not every and last >= fitted:
            return Times(np.array([last]), np.zeros(1, bool))
        later = self.trades_after(fitted)
        later = later[later <= last]
        if len(later) and every:
            nth = self.book_clock.closes_among(later) if every == "close" else slice(every - 1, None, every)
            if len(picked := later[nth][later[nth] >= first]):
                return Times(picked, np.full(len(picked), every == "close"))
        lack = f"--every {every} picks none of those that were given" if len(later) else "a forecast needs later ones"
        raise InputError(
            f"There are {len(later):,} bars after the fitted ones, which end at "
            f"{self.book_clock.stamps(np.array([fitted]))[0].isoformat()}, and {lack}. Give bars from after that time."
        )

    def trades_after(self, time: int) -> Ints:
        """List the later times at which any stock traded."""
        columns = (member.shocks for member in self.members.values())
        return np.unique(np.concatenate([own.times[(own.times > time) & ~np.isnan(own.levels)] for own in columns]))

    def scenarios(
        self, ahead: Ahead, symbols: Collection[str], request: ForecastRequest, stress: Stress
    ) -> Iterator[Scenarios]:
        """Yield scenarios from each time, for those of some stocks that are not gone."""
        check_size(len(self.members), request.paths)
        standings = {symbol: member.standings(self.clock, ahead.time) for symbol, member in self.members.items()}
        laws = {symbol: self.members[symbol].laws(self.clock, ahead, request) for symbol in sorted(symbols)}
        correlations = self._correlations(self.book_clock.estimator(ahead.horizon), self.clock.rows_by(ahead.time))
        days_over = self.clock.days_before(ahead.first)
        for at, heading in enumerate(self.book_clock.headings(ahead)):
            dependence = Dependence.of(
                standings={symbol: own[at] for symbol, own in standings.items()},
                running=next(correlations),
                daily=self._daily[: days_over[at]],
                share_of_day=ahead.share_of_day[at],
            )
            there = (symbol for symbol in laws if standings[symbol][at].presence is not Presence.GONE)
            yield Scenarios.drawn(heading, {own: next(laws[own]) for own in there}, dependence, request, stress)

    def _correlations(self, estimator: Estimator, stops: Ints) -> Iterator[Floats]:
        """Yield the running correlation after each of some rising numbers of rows."""
        settled_rows = max(len(self.clock.days) - _OPEN_DAYS, 0) * len(self.clock.grid)
        moments = self._settled.get(estimator, Moments())
        if moments.rows < settled_rows <= stops[0]:
            moments = self._settled[estimator] = estimator.advanced(moments, settled_rows, self._levels)
        elif moments.rows > stops[0]:
            moments = Moments()
        for stop in stops.tolist():
            moments = estimator.advanced(moments, stop, self._levels)
            yield moments.correlation()

    def _levels(self, days: range) -> Floats:
        dates = self.clock.days[days.start : days.stop]
        return np.stack([member.shocks.levels_on(dates) for member in self.members.values()], axis=-1)

    @cached_property
    def _daily(self) -> Floats:
        return np.column_stack([member.shocks.daily_on(self.clock) for member in self.members.values()])
