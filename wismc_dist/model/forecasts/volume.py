"""The volume to come: its profile, times a regression on running means of how busy the market has been.

With ``e`` the volume that the last week's level would give, and ``x`` the regression's terms::

    quantile = e * exp(x @ weights + exp(x @ spread_weights) * (that quantile of the standardised errors))

The terms are kept within the range that was fitted, and the week's level above its least. A dead feed takes them far
outside that, where the two exponentials would give any figure at all.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecasts.training import Design, Signals, TrainingSet, predicted
from wismc_dist.model.forecasts.windows import ForecastWindows

_BAND = 0.05, 0.5, 0.95
_LEAST = 1e-3  # of the expected volume: stands in for an outcome with no trade, which has no log


class VolumeBand(NamedTuple):
    """The median of each window's summed volume, and its 90% band."""

    low: Floats
    median: Floats
    high: Floats

    @classmethod
    def unknown(cls, origins: int) -> "VolumeBand":
        """Stand for the forecasts of bars that have no volume."""
        missing = np.full(origins, np.nan)
        return cls(low=missing, median=missing, high=missing)


class KnownFactors(NamedTuple):
    """What the calendar says that some bars' volume will be, as a multiple of their profile."""

    values: Floats  # [bar of the windows' schedule]
    decays: tuple[float, ...]  # of the origins' running means of log volume

    def in_running_means(self, windows: ForecastWindows) -> Floats:
        """Return ``[origin, decay]``: the part of each running mean that the factors of the origin's day explain."""
        day, decays = windows.schedule.day, np.array(self.decays)
        explained = np.zeros((len(windows), len(decays)))
        for origin in np.flatnonzero(np.isin(windows.origins.day, day[self.values != 1])):
            opens = np.searchsorted(day, windows.origins.day[origin])
            latest_first = np.log(self.values[opens : windows.first[origin]])[::-1]
            explained[origin] = latest_first @ ((1 - decays) * decays ** np.arange(len(latest_first))[:, None])
        return explained


@dataclass(frozen=True, eq=False)
class VolumeModel:
    """Forecasts the summed volume over windows of one length."""

    profile: Floats  # [slot]
    least_week: float  # the lowest level of a week in training
    design: Design
    weights: Floats
    spread_weights: Floats  # of the error's size, which is larger overnight
    errors: Floats  # the band's quantiles of the log error, at its usual size

    @classmethod
    def learn(cls, profile: Floats, training: TrainingSet) -> "VolumeModel":
        """Fit the regression, and take the band from its errors."""
        windows = training.windows
        week, ahead = windows.origins.week_volume, profile[windows.schedule.slot]
        signals = _signals(ahead, windows, windows.origins.log_volumes, week)
        design = Design.of(signals)
        terms = design.terms(signals)

        expected = windows.sums(ahead) * week
        outcomes = np.log(np.maximum(windows.sums(training.real.volume) / expected, _LEAST))
        weights = training.least_squares(terms, outcomes)
        errors = outcomes - terms @ weights
        spread_weights = training.least_qlike(terms, np.abs(errors) / (np.abs(errors).mean() or 1.0))

        band = np.quantile(errors * np.exp(terms @ -spread_weights), _BAND)
        wider = np.sqrt(1 + terms.shape[1] / training.independent)  # fitted errors are smaller than new ones
        band = band[1] + wider * (band - band[1])
        return cls(
            profile=profile,
            least_week=float(week.min()),
            design=design,
            weights=weights,
            spread_weights=spread_weights,
            errors=band,
        )

    @classmethod
    def parse(cls, profile: Floats, stored: Mapping[str, Any]) -> "VolumeModel":
        """Read what `recorded` gave."""
        return cls(
            profile=profile,
            least_week=stored["least_week"],
            design=Design.parse(stored["design"]),
            weights=np.array(stored["weights"]),
            spread_weights=np.array(stored["spread_weights"]),
            errors=np.array(stored["errors"]),
        )

    def recorded(self) -> dict[str, Any]:
        """Return what was learnt, as JSON."""
        return {
            "least_week": self.least_week,
            "design": self.design.recorded(),
            "weights": self.weights.tolist(),
            "spread_weights": self.spread_weights.tolist(),
            "errors": self.errors.tolist(),
        }

    def forecast(self, windows: ForecastWindows, known: KnownFactors) -> VolumeBand:
        """Return each window's median and band. What was known to come is no news, so it leaves the running means."""
        ahead = self.profile[windows.schedule.slot] * known.values
        log_volumes = windows.origins.log_volumes - known.in_running_means(windows)
        week = np.maximum(windows.origins.week_volume, self.least_week)
        terms = self.design.terms(_signals(ahead, windows, log_volumes, week))
        excess = predicted(terms, self.weights)
        spread = np.exp(predicted(terms, self.spread_weights))
        expected = windows.sums(ahead) * week
        return VolumeBand._make(expected * np.exp(excess + spread * error) for error in self.errors)


def _signals(ahead: Floats, windows: ForecastWindows, log_volumes: Floats, week: Floats) -> Signals:
    """Return, in logs, each running mean over the week's, and the profile ahead."""
    above_week = log_volumes - np.log(week[:, None])
    return Signals(np.column_stack([above_week, np.log(windows.sums(ahead))]), windows.share_after_today(ahead))
