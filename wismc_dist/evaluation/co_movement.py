"""How stocks move together, in real days or in simulated ones. Each figure is a mean over the pairs of stocks."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats

_HORIZONS = 1, 2, 5, 10, 30, 60  # bars
_FALL_BARS, _FALL_SHARE = 5, 0.01


class CoMovement(NamedTuple):
    """A figure that the days cannot show is left out."""

    correlations: dict[int, float]  # by horizon in bars, with each stock's day divided by its own volatility
    ties: dict[str, float]  # of "volatility", "falls", "volume" and "nights"


def co_movement(moves: Floats, volume: Floats, after_break: Flags) -> CoMovement:
    """Measure log returns ``[stock, day, bar]`` and volumes ``[stock, day]``."""
    returns = moves[..., ~after_break].astype(float)
    volatility = np.maximum(np.sqrt(np.mean(returns**2, axis=-1)), 1e-300)
    scaled, bars = returns / volatility[..., None], returns.shape[-1]
    horizons = [*(own for own in _HORIZONS if own <= bars / 2), bars]
    correlations = {own: _correlation(_sums(scaled, own)) for own in horizons}
    ties = {
        "volatility": _correlation(np.log(volatility)),
        "falls": _joint_falls(_sums(returns, min(_FALL_BARS, bars))),
        "volume": _correlation(np.log(volume[(volume > 0).all(axis=1)])),
        "nights": _correlation(moves[..., 0] * after_break[0]),
    }
    return CoMovement(
        correlations={horizon: value for horizon, value in correlations.items() if np.isfinite(value)},
        ties={name: value for name, value in ties.items() if np.isfinite(value)},
    )


def _sums(returns: Floats, bars: int) -> Floats:
    """Sum each day's returns over spans that do not overlap. Return ``[stock, span]``."""
    whole = returns[..., : returns.shape[-1] // bars * bars]
    return whole.reshape(len(returns), -1, bars).sum(axis=-1)


def _correlation(values: Floats) -> float:
    varying = values[np.ptp(values, axis=1) > 0]
    return _of_pairs(np.corrcoef(varying)) if len(varying) > 1 else np.nan


def _joint_falls(sums: Floats) -> float:
    """Return the chance that one stock is in its lowest 1% when the other is."""
    falls = 1.0 * (sums <= np.quantile(sums, _FALL_SHARE, axis=1, keepdims=True))
    return _of_pairs(falls @ falls.T / falls.sum(axis=1))


def _of_pairs(matrix: Floats) -> float:
    return float(matrix[~np.eye(len(matrix), dtype=bool)].mean())
