"""The bars from which forecasts start."""

from collections.abc import Callable
from typing import NamedTuple

from wismc_dist.market.bars import Bars
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Flags, Ints
from wismc_dist.model.forecasts.nights import BreakMoves
from wismc_dist.model.forecasts.origin_state import OriginState


class Origins(NamedTuple):
    """Some bars, in time order, and what the model knows at each."""

    bars: Bars | Returns
    state: OriginState
    day_over: Flags  # whether the bar is known to be its day's last, even if the timetable has more
    breaks: Callable[[], BreakMoves]  # finds all that are known. An origin heeds only those of days that are over.

    def take(self, some: Ints | slice) -> "Origins":
        """Keep some of the origins."""
        return self._replace(bars=self.bars.take(some), state=self.state.take(some), day_over=self.day_over[some])
