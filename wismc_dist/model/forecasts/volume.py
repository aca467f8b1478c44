"""The volume to come: its profile, times a regression on running means of how busy the market has been."""

from dataclasses import dataclass, replace

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecasts.windows import ForecastWindows, TrainingSet

_BAND = 0.05, 0.5, 0.95
_LEAST = 1e-3  # of the expected volume: stands in for an outcome with no trade, which has no log


@dataclass(frozen=True, eq=False)
class VolumeModel:
    """Forecasts the summed volume over one horizon."""

    profile: Floats  # [slot]
    centres: Floats  # of the signals
    weights: Floats
    spread: Floats  # the weights of the error's size, which is larger overnight
    misses: Floats  # quantiles of the log error, at the usual size

    @classmethod
    def of(cls, profile: Floats, lessons: TrainingSet) -> "VolumeModel":
        """Fit the regression, and take the band from its errors."""
        (outlooks, real), model = lessons, cls(profile, *np.zeros((4, 0)))
        model = replace(model, centres=model.signals(outlooks).mean(axis=0))
        terms = model.terms(outlooks)
        above = np.log(np.maximum(outlooks.sums(real.volume) / model.expected(outlooks), _LEAST))
        weights = np.linalg.solve(terms.T @ terms + lessons.ridge * np.eye(terms.shape[1]), above @ terms)
        errors = above - terms @ weights
        spread = lessons.scale_weights(terms, np.abs(errors) / (np.abs(errors).mean() or 1.0))
        misses = np.quantile(errors * np.exp(-terms @ spread), _BAND)
        wider = np.sqrt(1 + terms.shape[1] / lessons.independent)  # fitted errors are smaller than new ones
        return replace(model, weights=weights, spread=spread, misses=misses[1] + wider * (misses - misses[1]))

    def forecast(self, outlooks: ForecastWindows) -> Floats:
        """Return ``[forecast, quantile]``."""
        terms = self.terms(outlooks)
        above, spread = ((terms * weights).sum(axis=1, keepdims=True) for weights in (self.weights, self.spread))
        return self.expected(outlooks)[:, None] * np.exp(above + np.exp(spread) * self.misses)

    def expected(self, outlooks: ForecastWindows) -> Floats:
        """Return the volume if the last week's level holds."""
        return outlooks.sums(self.profile[outlooks.schedule.slot]) * outlooks.standings.volumes[:, 0]

    def signals(self, outlooks: ForecastWindows) -> Floats:
        """Return, in logs, each running mean over the week's, and the profile ahead."""
        week, logs = np.hsplit(outlooks.standings.volumes, [1])
        return np.column_stack([logs - np.log(week), np.log(outlooks.sums(self.profile[outlooks.schedule.slot]))])

    def terms(self, outlooks: ForecastWindows) -> Floats:
        """Return the terms of the regression."""
        return outlooks.terms(self.signals(outlooks) - self.centres, self.profile[outlooks.schedule.slot])
