"""One stock among others, and its law over a horizon that was laid out for them all."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from wismc_dist.forecasting.origins import Origins
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.bars import DAY, MINUTE, Bars
from wismc_dist.market.panel import DayGrid, PanelClock
from wismc_dist.market.sessions.breaks import gap_in_bars
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.portfolio.book_clock import Ahead
from wismc_dist.portfolio.shocks import Shocks

MOST_DAYS_LATE = 5
_LONGEST_ABSENCE = 14 * DAY  # by the clock, which a bar with a wrong date cannot shorten
_GRACE = 5 * MINUTE  # of trading, for which a stock may simply have had no trade


class Presence(Enum):
    """How a stock's last bar stands to the book's."""

    ON_TIME = auto()
    LATE = auto()  # its law runs from its own last bar, over all that it has missed
    GONE = auto()  # it has no law


class Standing(NamedTuple):
    """A stock at one moment."""

    presence: Presence
    since: int  # the time of its last bar
    is_absent: bool  # whether it has had no trade all day


class StockLaw(NamedTuple):
    """Equally likely log returns of one stock from its last price, in rising order."""

    returns: Floats
    price: float
    last_move: float  # the log return to that price, in the newest bar; 0 at earlier ones


@dataclass(frozen=True, eq=False)
class Member:
    """A stock's tracker, with its column of the panel."""

    tracker: Tracker
    shocks: Shocks

    @classmethod
    def of(cls, tracker: Tracker, grid: DayGrid) -> "Member":
        """Put a stock on a market's grid."""
        return cls(tracker, Shocks.of(tracker, grid))

    def following(self, tracker: Tracker) -> "Member":
        """Take the stock's tracker after an update."""
        return Member(tracker, self.shocks.caught_up(tracker))

    @property
    def last_fitted(self) -> int:
        """The time of the last bar that was fitted."""
        return int(self.shocks.times[self.tracker.forecaster.fitted.count - 1])

    def standings(self, clock: PanelClock, times: Ints) -> list[Standing]:
        """Say how late the stock is at some times."""
        since, is_late, is_gone = self._lateness(clock, times)
        presences = (
            Presence.GONE if gone else Presence.LATE if late else Presence.ON_TIME
            for late, gone in zip(is_late, is_gone, strict=True)
        )
        is_absent = is_late & (clock.grid.days(since) < clock.grid.days(times))
        return list(map(Standing, presences, since.tolist(), is_absent.tolist()))

    def laws(self, clock: PanelClock, ahead: Ahead, request: ForecastRequest) -> Iterator[StockLaw]:
        """Yield the stock's law from each time at which it is not gone."""
        forecaster, bars = self.tracker.forecaster, self.tracker.model.trading_days.bars
        forecaster.bars_in(ahead.horizon)  # which refuses one that is too long
        since, is_late, is_gone = self._lateness(clock, ahead.time)
        after = (np.where(is_late, since, ahead.first - bars.length) + bars.to_stamp)[~is_gone]
        last, done = (ahead.last + bars.to_stamp)[~is_gone], 0
        for origins in self._origins(self._last_bars(ahead.time[~is_gone])):
            some = slice(done, done := done + len(origins.bars))
            reach = forecaster.clock.reach_between(
                origins, after[some], last[some], ahead.usual_bars, ahead.horizon.closes
            )
            assert isinstance(origins.bars, Bars)
            prices = iter(origins.bars.price.tolist())
            last_moves = iter(np.where(origins.bars.time == self.shocks.last_stamp, self.shocks.last_move, 0.0))
            for law in forecaster.return_laws(reach, request.paths, request.seed):
                returns = (law.shape * law.scale[:, None]).repeat(2 * request.paths // law.shape.shape[1], axis=1)
                yield from map(StockLaw, returns, prices, last_moves)

    def prices(self, times: Ints) -> Floats:
        """Return the last price by each of some times."""
        known = self.tracker.known()
        assert isinstance(known, Bars)
        return known.price[self._last_bars(times)]

    def _last_bars(self, times: Ints) -> Ints:
        return np.searchsorted(self.shocks.times, times, "right") - 1

    def _lateness(self, clock: PanelClock, times: Ints) -> tuple[Ints, Flags, Flags]:
        """Return the time of the last bar by each of some times, and whether the stock is then late, and gone.

        Bars that only repeat the price for as long as a break are a halt that the feed has padded, and do not count.
        """
        length, last_bars = clock.grid.length, self._last_bars(times)
        last_trades, fillers = self.shocks.last_trades(last_bars)
        is_padded = fillers > gap_in_bars(length)
        since = self.shocks.times[np.where(is_padded, last_trades, last_bars)]
        rows_missed, days_missed = clock.between(since, times)
        is_late = is_padded | (days_missed > 0) | (rows_missed > _GRACE // length)
        return since, is_late, (days_missed > MOST_DAYS_LATE) | (times - since > _LONGEST_ABSENCE)

    def _origins(self, bars: Ints) -> Iterator[Origins]:
        """Yield the origins at some of the known bars, which may repeat, and may begin with the last fitted one."""
        if bars.tolist() == [len(self.shocks.times) - 1]:
            yield self.tracker.origins()
            return
        picks = bars - self.tracker.forecaster.fitted.count
        if at_fitted := np.count_nonzero(picks < 0):
            yield self.tracker.at_last_fitted().take(np.zeros(at_fitted, np.int64))
        if len(later := picks[at_fitted:]):
            yield self.tracker.origins_at(later)
