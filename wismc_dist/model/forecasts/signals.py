"""What the regressions of the variance know at an origin, besides the chain's own paths."""

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.season_tables import BARS, TOTAL, WEIGHT
from wismc_dist.model.forecasts.horizon_paths import HorizonSimulator
from wismc_dist.model.forecasts.origin_state import TREND_DECAYS, OriginState
from wismc_dist.model.forecasts.state_filter import StateFilter
from wismc_dist.model.forecasts.training import Signals
from wismc_dist.model.forecasts.windows import ForecastWindows

RUNNING_MEANS = slice(5)  # among the signals: four of |r|, and one of r²
_FLOOR, _SQUARE_FLOOR = 0.05, 0.02  # of a usual value and of its square: added before the log
_TREND_UNIT = 0.2  # so that the ridge holds a trend about as firmly as it holds the logs
_EARLY_BARS = 30
_LEAST_BUSY = 0.1  # of the week's volume, over the last half hour or so


def scale_signals(simulator: HorizonSimulator, windows: ForecastWindows, variance: Floats) -> Signals:
    """Return, in logs, each measure of the present scale over the paths' own, the profile ahead, and its peakedness."""
    origins = windows.origins
    profile = simulator.profile(windows)
    profile_variance = windows.sums(profile**2)
    peakedness = profile_variance * windows.bars / windows.sums(profile) ** 2
    scale_of_paths = np.sqrt(variance / (profile_variance * simulator.state_filter.usual_square))

    root_mean_square = np.sqrt(origins.mean_square + _SQUARE_FLOOR * origins.scale**2)
    scales = np.column_stack([_sizes(origins), root_mean_square, origins.scale]) / scale_of_paths[:, None]
    values = np.log(np.column_stack([scales, profile_variance, peakedness]))
    return Signals(values, windows.share_after_today(profile**2))


def all_signals(of_scale: Signals, state_filter: StateFilter, origins: OriginState) -> Signals:
    """Add memory, the morning and trend, and range and volume if the fitted bars have them."""
    sizes = _sizes(origins)
    values = [of_scale.values, _memory(origins, sizes), _morning(origins), _trends(origins, sizes)]
    if state_filter.range_profile is not None:
        values.append(_ranges(origins, sizes))
    if state_filter.volume.profile.any():
        values.append(_volumes(origins))
    return of_scale._replace(values=np.hstack(values))


def _sizes(origins: OriginState) -> Floats:
    return origins.mean_sizes + _FLOOR * origins.scale[:, None]


def _memory(origins: OriginState, sizes: Floats) -> Floats:
    """The last days against the last hours, and the squared gaps between the fast means and the slow ones.

    Those let the fast means count for more in a burst than in a lull.
    """
    slow = np.log(origins.slow_sizes + _FLOOR * origins.scale[:, None]) - np.log(sizes[:, -1:])
    return np.hstack([slow, np.log(sizes[:, :2] / sizes[:, 2:]) ** 2 / 2])


def _morning(origins: OriginState) -> Floats:
    """How early it is, and how today compares with its forecast. At the open, the running means hold yesterday."""
    total, weight, bars = origins.today[:, [TOTAL, WEIGHT, BARS]].T
    early = np.exp(-bars / _EARLY_BARS)
    size = np.divide(total, weight, out=np.ones(len(bars)), where=weight > 0)
    today = np.log((size * bars + 3) / (bars + 3) + _FLOOR)  # three usual bars steady the first minutes
    return np.column_stack([early, today, today * early])


def _trends(origins: OriginState, sizes: Floats) -> Floats:
    """The running sums of the returns, each in units of its deviation, and their sizes."""
    decays = np.array(TREND_DECAYS)
    trends = _TREND_UNIT * origins.trends / (sizes[:, [1, -1]] * np.sqrt((1 - decays) / (1 + decays)))
    return np.hstack([trends, np.abs(trends)])


def _ranges(origins: OriginState, sizes: Floats) -> Floats:
    """Each running mean of the true range, over that of ``|r|`` with the same memory."""
    floor = _FLOOR * origins.scale[:, None]
    return np.log((origins.mean_ranges + floor) / np.hstack([sizes, origins.slow_sizes + floor]))


def _volumes(origins: OriginState) -> Floats:
    """The busyness. Volume that has all but gone is more often a feed's fault than a calm, so it counts as usual."""
    return np.log(np.where(origins.busyness[:, 1:2] < _LEAST_BUSY, 1.0, origins.busyness) + _FLOOR)
