"""The law of the return over a horizon, and the risk measures that are functions of it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats


class ReturnLaw(NamedTuple):
    """For each origin, equally likely scenarios of the log return: its row of ``shape``, times its ``scale``."""

    shape: Floats  # [origin, scenario], in rising order; a single row serves all origins
    scale: Floats  # [origin]
    volatility: Floats  # [origin]: the root of the expected sum of squared returns


def quantiles(law: ReturnLaw, chances: Floats) -> Floats:
    """Return ``[origin, chance]``: the returns that are undercut with those chances.

    The k-th of n scenarios stands for the chance k / (n + 1), so that a new draw falls below it just that often.
    """
    count = law.shape.shape[1]
    place = np.clip(chances * (count + 1) - 1, 0, count - 1)
    below = np.minimum(place.astype(np.int64), count - 2)
    low, high = law.shape[:, below], law.shape[:, below + 1]
    return (low + (place - below) * (high - low)) * law.scale[:, None]


def value_at_risk(law: ReturnLaw, confidences: Floats) -> Floats:
    """Return ``[origin, confidence]``: the loss that is exceeded with the chance ``1 - confidence``."""
    return 0.0 - quantiles(law, 1 - confidences)  # a plain minus would turn 0 into -0


def expected_shortfall(law: ReturnLaw, confidences: Floats) -> Floats:
    """Return ``[origin, confidence]``: the mean loss in the worst ``1 - confidence`` of the scenarios."""
    worst = (1 - confidences) * law.shape.shape[1]  # how many; the last one counts in part
    last = worst.astype(np.int64)
    sums = law.shape.cumsum(axis=1)[:, last] - (last + 1 - worst) * law.shape[:, last]
    return np.maximum(0.0 - sums / worst * law.scale[:, None], value_at_risk(law, confidences))


class Risk(NamedTuple):
    """The measures of a law. The first axis of each field is the origin."""

    volatility: Floats
    var: Floats  # [confidence]
    es: Floats  # [confidence]
    quantiles: Floats  # [chance]

    @classmethod
    def of(cls, laws: Iterable[ReturnLaw], confidences: Sequence[float], chances: Sequence[float] = ()) -> "Risk":
        """Measure laws that come a block of origins at a time, without holding them all."""
        blocks = [
            cls(
                volatility=law.volatility,
                var=value_at_risk(law, np.array(confidences)),
                es=expected_shortfall(law, np.array(confidences)),
                quantiles=quantiles(law, np.array(chances)),
            )
            for law in laws
        ]
        return cls._make(map(np.concatenate, zip(*blocks, strict=True)))
