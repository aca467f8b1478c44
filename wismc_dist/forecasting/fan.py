"""The fan of forecasts from the last known bar, for a chart."""

from typing import NamedTuple

import numpy as np

from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.forecast_request import ForecastRequest
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.return_law import quantiles

_CHANCES = np.array([0.01, 0.05, 0.25, 0.75, 0.95, 0.99])
_STEPS = 8


class Fan(NamedTuple):
    """Log prices, all measured from the last one."""

    title: str
    past: Floats  # up to the last bar
    bars: Ints  # ahead, from 0
    chances: Floats  # rising, in pairs that sum to 1
    quantiles: Floats  # [bars ahead, chance]


def fan_of(tracker: Tracker, request: ForecastRequest) -> Fan:
    """Forecast at a few steps up to the horizon, closer together where the fan opens fastest."""
    forecaster, origins = tracker.forecaster, tracker.origins()
    horizon = int(forecaster.reach(origins, request.horizon[0]).returns[0])
    steps = np.unique(np.ceil(horizon * np.linspace(0, 1, _STEPS + 1)[1:] ** 2).astype(int))
    reaches = (forecaster.clock.reach(origins, step, request.horizon[0].closes, cut=True) for step in steps.tolist())
    laws = (next(forecaster.return_laws(reach, request.paths, request.seed)) for reach in reaches)
    recent = tracker.known().take(slice(-2 * horizon - 1, None))
    level = recent.value.cumsum() if isinstance(recent, Returns) else np.log(recent.price)
    return Fan(
        title=f"{tracker.model.symbol} from {recent.stamp(-1).replace('T', ' ')[:16]}",
        past=level - level[-1],
        bars=np.append(0, steps),
        chances=_CHANCES,
        quantiles=np.vstack([np.zeros(len(_CHANCES)), *(quantiles(law, _CHANCES) for law in laws)]),
    )
