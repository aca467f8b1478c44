"""The tick: the step of the grid on which a stock's prices lie."""

from decimal import Decimal

import numpy as np

from wismc_dist.market.bars import Bars
from wismc_dist.model.arrays import Floats

_LAST_MOVES = 5000  # an exchange changes the tick with the price, and so does an adjustment
_FEWEST_MOVES = 20
_MOST, _NEARLY_ALL = 0.55, 0.9
_BLUR = 2e-7  # of a price that was once held in single precision
_MOST_DECIMALS = 9  # up to which a price in units of its last decimal is exact, and one division rounds it
_FINEST = 1e-9  # as a share of the price
_DECIMAL_STEPS = {float(f"{digits}e{power}") for digits in (1, 2, 2.5, 5) for power in range(-12, 6)}
_STEPS = sorted(_DECIMAL_STEPS | {2.0**-bits for bits in range(9)}, reverse=True)


def tick_of(bars: Bars) -> float | None:
    """Return the coarsest usual step on which most of the latest new prices lie. Adjusted prices may have none.

    Some markets print trades between their steps, so a step need only hold nearly all that its half or its fifth does.
    """
    prices = bars.price[1:][np.diff(bars.price) != 0][-_LAST_MOVES:]
    if len(prices) < _FEWEST_MOVES:
        return None

    def share_on(step: float) -> float:
        blur = np.minimum(_BLUR * prices / step, 0.05)
        return float(np.mean(np.abs(prices / step - np.rint(prices / step)) <= blur))

    for step in (step for step in _STEPS if _FINEST * prices.max() < step <= prices.min()):
        if (share := share_on(step)) >= _MOST and share >= _NEARLY_ALL * max(share_on(step / 2), share_on(step / 5)):
            return step
    return None


def in_money(ticks: Floats, tick: float) -> Floats:
    """Turn whole ticks into prices, rounded to the tick's decimals so that 0.3 is written as 0.3."""
    decimals = max(-int(Decimal(repr(tick)).as_tuple().exponent), 0)
    if decimals > _MOST_DECIMALS:
        return np.round(ticks * tick, decimals)
    return ticks * round(tick * 10**decimals) / 10**decimals
