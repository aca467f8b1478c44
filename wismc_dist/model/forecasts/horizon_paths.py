"""Short paths of the chain of returns over forecast windows, with the seasons put back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.forecast_tables import ForecastPaths, FutureSchedule, OriginProgress
from wismc_dist.model.compiled.season_tables import BARS, SIZE, TOTAL, WEIGHT
from wismc_dist.model.compiled.shape import LANES
from wismc_dist.model.forecasts.random_bits import BitSource
from wismc_dist.model.forecasts.state_filter import StateFilter
from wismc_dist.model.forecasts.windows import ForecastWindows

_BLOCK_PATHS = 2**14  # under way at once
_BLOCK_BITS = 2**17  # random numbers in memory at once


class HorizonPaths(NamedTuple):
    """What the paths from some origins came to at the end of their windows."""

    sums: Floats  # [origin, path]: of the returns
    squares: Floats  # [origin, path]: of their squares

    @property
    def variance(self) -> Floats:
        """The mean sum of squares. It is never 0, even if all paths stood still."""
        return np.maximum(self.squares.mean(axis=1), 1e-30)


@dataclass(frozen=True, eq=False)
class HorizonSimulator:
    """Simulates the returns of a filter's model from the origins that the filter found."""

    state_filter: StateFilter
    daily_bias: float  # the chain's mean daily surprise, in logs
    caution: ClassVar[float] = 1  # multiplies the ridge of the regressions that correct these paths
    keeps_signs: ClassVar[bool] = False  # or else each path counts with both
    has_rich_signals: ClassVar[bool] = True  # whether there are returns enough to learn from range, volume and trend

    def profile(self, windows: ForecastWindows) -> Floats:
        """Return the mean size of a return at each scheduled bar's time of day."""
        return self.state_filter.seasons.profiles[SIZE, windows.schedule.slot]

    def simulate(self, windows: ForecastWindows, source: BitSource) -> Iterator[tuple[ForecastWindows, HorizonPaths]]:
        """Yield the windows a block at a time, each with its paths."""
        block = max(_BLOCK_PATHS // source.paths, 1)
        for first in range(0, len(windows), block):
            origins = slice(first, first + block)
            own = windows.take(origins)
            step = max(_BLOCK_BITS // (len(own) * source.paths), 1)
            bits = (source.bits(origins, range(own.bars)[done : done + step]) for done in range(0, own.bars, step))
            yield own, self.paths(own, source.paths, bits)

    def paths(self, windows: ForecastWindows, count: int, bits: Iterable[Ints]) -> HorizonPaths:
        """Simulate so many paths from each origin, on ``bits[origin, bar, path]`` that come some bars at a time."""
        from wismc_dist.model.compiled.horizon_lanes import advance_paths

        future, spare = self._future(windows), -count % LANES  # the spare paths fill the last lanes, and are dropped
        progress, paths = _at_origins(windows, count + spare)
        for block in bits:
            filled = np.pad(block, [(0, 0), (0, 0), (0, spare)]) if spare else np.ascontiguousarray(block)
            advance_paths(self.state_filter.tables, future, progress, paths, filled)
        sums, squares = (own.reshape(len(windows), -1)[:, :count].astype(float) for own in (paths.sums, paths.squares))
        return HorizonPaths(sums, squares)

    def _future(self, windows: ForecastWindows) -> FutureSchedule:
        seasons = self.state_filter.seasons
        return FutureSchedule(
            day=windows.schedule.day,
            profile=self.profile(windows),
            persistence=seasons.persistence[SIZE],
            fewest_bars=seasons.fewest_bars,
            gain=float(np.exp(-self.daily_bias)),
        )


def _at_origins(windows: ForecastWindows, paths: int) -> tuple[OriginProgress, ForecastPaths]:
    """Set so many paths at each origin."""
    origins = windows.origins
    progress = OriginProgress(
        next_bar=windows.first.copy(),
        day=origins.day.copy(),
        day_weight=origins.today[:, WEIGHT].copy(),
        day_bars=origins.today[:, BARS].copy(),
    )
    return progress, ForecastPaths.starting(
        chain=origins.chain.take(np.arange(len(windows)).repeat(paths)),
        scale=origins.scale.repeat(paths),
        day_total=origins.today[:, TOTAL].repeat(paths),
        past=origins.past.repeat(paths, axis=0),
    )
