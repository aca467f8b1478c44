"""All that a forecast knows at its origin."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.forecast_tables import ReturnState
from wismc_dist.model.compiled.season_tables import FORECAST

SIZE_DECAYS = 0.8, 0.96, 0.99, 0.997
SIZE_DAYS = 3, 10  # the memories of the slow running means
SQUARE_DECAY = 0.97
TREND_DECAYS = 0.95, 0.995
VOLUME_DECAYS = 0.7, 0.95, 0.99  # three more remember 1, 5 and 22 days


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
    slow_sizes: Floats  # [days]: the same, over days
    mean_square: Floats  # a running mean of r²
    mean_ranges: Floats  # [decay, and then days]: running means of the true range
    trends: Floats  # [decay]: running means of r, which are about 0
    week_volume: Floats  # a running mean of volume that remembers a week
    log_volumes: Floats  # [decay]: running means of log volume
    busyness: Floats  # [decay]: running means of volume over the week's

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
        return self.log_volumes[:, 1] - self.log_volumes[:, len(VOLUME_DECAYS)]

    def take(self, some: Ints | slice) -> "OriginState":
        """Keep some of the origins."""
        arrays = {name: values[some] for name, values in self._asdict().items() if name != "chain"}
        return OriginState(chain=self.chain.take(some), **arrays)
