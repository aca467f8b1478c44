"""A book's risk as functions of its profit in equally likely scenarios: the whole, its error, and each part's share."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.return_law import ReturnLaw, expected_shortfall, value_at_risk

_NEIGHBOURS = 0.5  # of a tail's scenarios, on each side of the VaR, that show who contributes to it


class Measures(NamedTuple):
    """Volatility, VaR and ES. Those of several positions have the position as their first axis."""

    volatility: Floats
    var: Floats  # [confidence]
    es: Floats  # [confidence]


def law_of(profit: Floats) -> ReturnLaw:
    """Return the law of one book's profit."""
    return ReturnLaw(shape=np.sort(profit)[None], scale=np.ones(1), volatility=profit.std(ddof=1, keepdims=True))


def measured(law: ReturnLaw, confidences: Floats) -> Measures:
    """Measure such a law."""
    return Measures(law.volatility[0], value_at_risk(law, confidences)[0], expected_shortfall(law, confidences)[0])


def standard_errors(law: ReturnLaw, confidences: Floats) -> Measures:
    """Return how far each measure would vary between seeds."""
    profit, chances = law.shape[0], 1 - confidences
    count = len(profit)
    spread = np.sqrt(chances * confidences / count)  # of the share of the scenarios that lie beyond a true VaR
    higher, lower = (value_at_risk(law, confidences + sign * spread)[0] for sign in (1, -1))
    beyond = np.maximum(-profit[:, None] - value_at_risk(law, confidences), 0)
    of_variance = np.std((profit - profit.mean()) ** 2) / np.sqrt(count / 2)  # a mirrored pair has one square
    return Measures(
        volatility=of_variance / (2 * law.volatility[0] or 1.0),
        var=(higher - lower) / 2,
        es=beyond.std(axis=0) / (chances * np.sqrt(count)),
    )


def contributions(profits: Floats, confidences: Floats) -> Measures:
    """Split the measures of ``profits[position, scenario]`` by Euler's rule, so that the parts add up to the whole."""
    total = profits.sum(axis=0)
    whole, worst_first = measured(law_of(total), confidences), np.argsort(total)
    covariances = profits @ (total - total.mean()) / (len(total) - 1)
    tails = (1 - confidences) * len(total)  # in scenarios
    return Measures(
        volatility=covariances / (whole.volatility or 1.0),
        var=np.column_stack([_at_loss(profits, worst_first, *pair) for pair in zip(tails, whole.var, strict=True)]),
        es=np.column_stack([_in_tail(profits, worst_first, tail) for tail in tails]),
    )


def _in_tail(profits: Floats, worst_first: Ints, tail: float) -> Floats:
    """Return each position's mean loss in the book's worst scenarios. The last one counts in part."""
    weights = np.minimum(tail - np.arange(np.ceil(tail)), 1) / tail
    return 0.0 - profits[:, worst_first[: len(weights)]] @ weights


def _at_loss(profits: Floats, worst_first: Ints, tail: float, loss: float) -> Floats:
    """Return each position's expected loss when the book loses just so much, by a line through the nearby scenarios."""
    near = -profits[:, worst_first[int((1 - _NEIGHBOURS) * tail) : int((1 + _NEIGHBOURS) * tail) + 2]]
    total = near.sum(axis=0)
    deviations = total - total.mean()
    slopes = near @ deviations / (deviations @ deviations) if np.ptp(total) > 1e-9 * abs(loss) else 0.0
    return near.mean(axis=1) + slopes * (loss - total.mean())
