"""A second regression of the variance, on range, volume and trend too. It may only adjust the first.

So many terms can meet in ways that the fitted days never showed. So the factor keeps to its usual range in training.
It fades to 1 in a market that is wilder than any fitted one, where the size of the returns must decide alone.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecasts.training import Bounds, Design, Signals, TrainingSet, predicted

_USUAL = 0.005, 0.995  # quantiles of the factor in training
_FADING = 0.2  # the excess, in logs, at which the factor's log has faded by e


class Sharpening(NamedTuple):
    """Gives the log of a factor for the variance."""

    design: Design
    weights: Floats
    bounds: Bounds

    @classmethod
    def learn(cls, training: TrainingSet, signals: Signals, ratios: Floats) -> "Sharpening":
        """Fit the ``ratios`` of the real variance to the first regression's."""
        design = Design.of(signals)
        terms = design.terms(signals)
        weights = training.least_qlike(terms, ratios)
        return cls(design, weights, Bounds(*np.quantile(terms @ weights, _USUAL)))

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Sharpening":
        """Read what `recorded` gave."""
        return cls(
            design=Design.parse(stored["design"]), weights=np.array(stored["weights"]), bounds=Bounds.parse(stored)
        )

    def recorded(self) -> dict[str, Any]:
        """Return the fields as JSON."""
        return {"design": self.design.recorded(), "weights": self.weights.tolist(), **self.bounds.recorded()}

    def log_factor(self, signals: Signals, excess: Floats | float = 0.0) -> Floats:
        """``excess`` is how far the running means of the returns' size lie above their fitted range."""
        return self.bounds.clip(predicted(self.design.terms(signals), self.weights)) * np.exp(-excess / _FADING)
