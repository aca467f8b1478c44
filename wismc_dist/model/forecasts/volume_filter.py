"""Following the volume of real bars."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.season_tables import SPANS
from wismc_dist.model.forecasts.origin_state import SIZE_DECAYS, VOLUME_DECAYS, OriginState
from wismc_dist.model.forecasts.running_means import decay_over, running_mean, running_means
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.fitting import scale_profile

_WEEK = 5  # days
_FLOOR = 0.05  # of the week's mean: added before the log, since a bar may have no trade
_LARGEST_PRINT = 100.0  # times the usual, or the week's mean if that is more: one print must not set that mean
_BUSIEST = 8  # times the week's mean: the most that a bar counts in the forecast of variance


class VolumeMeans(NamedTuple):
    """The fields of `OriginState` before some bars, and after each of them."""

    week_volume: Floats
    log_volumes: Floats
    busyness: Floats


@dataclass(frozen=True, eq=False)
class VolumeFilter:
    """Turns volumes into running means that leave out the time of day."""

    profile: Floats  # [slot]: the mean volume; 0 if there is none
    bars_a_day: int

    @classmethod
    def of(cls, fitted: Days, slots: int, bars_a_day: int) -> "VolumeFilter":
        """Measure the profile on the fitted bars that have a return."""
        if not fitted.volume.any():
            return cls(np.zeros(slots), bars_a_day)
        day = np.unique(fitted.schedule.day, return_inverse=True)[1]
        return cls(scale_profile(day, fitted.schedule.slot, fitted.volume, slots) * fitted.volume.mean(), bars_a_day)

    @property
    def decays(self) -> tuple[float, ...]:
        """The decays of the running means of log volume."""
        return *VOLUME_DECAYS, *(decay_over(days * self.bars_a_day) for days in SPANS)

    def follow(self, before: OriginState, bars: Days) -> VolumeMeans:
        """Move the means on through some bars that have a return."""
        from wismc_dist.model.compiled.forecast import mend_sizes

        if not self.profile.any():
            same = np.zeros(len(bars.volume) + 1, np.int64)
            return VolumeMeans(before.week_volume[same], before.log_volumes[same], before.busyness[same])
        relative, week_decay = bars.volume / self.profile[bars.schedule.slot], decay_over(_WEEK * self.bars_a_day)
        limits, idle = np.full(len(relative), _LARGEST_PRINT), np.zeros(len(relative), bool)
        mend_sizes(relative, limits, idle, np.array([week_decay]), before.week_volume, _LARGEST_PRINT)

        week = np.maximum(running_mean(relative, week_decay, before.week_volume), 1e-9)
        is_lost = (bars.volume == 0) & (bars.log_return != 0)  # by the feed, since a move takes a trade
        busy = np.where(is_lost, 1.0, np.minimum(relative / week[1:], _BUSIEST))
        return VolumeMeans(
            week_volume=week,
            log_volumes=running_means(np.log(relative + _FLOOR * week[1:]), self.decays, before.log_volumes),
            busyness=running_means(busy, SIZE_DECAYS, before.busyness),
        )
