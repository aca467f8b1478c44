"""The law of the coming return: paths of the chain, corrected by how such forecasts missed on the fitted days.

Let ``S`` be a path's summed return, ``v`` the paths' mean sum of squares, ``m`` their mean ``|S|``, and ``x`` the
regressions' terms at the origin. Then::

    volatility = sqrt(v * exp(x @ a) * s) * e
    scenario   = ±|S| * stretch(|S| / m) * sqrt(exp(x @ a) * s) * exp(x @ b) * e

The chain's index has one memory, of some minutes, so ``a`` corrects the variance by longer and shorter ones. ``s``
sharpens it by range, volume and trend. ``b`` corrects the variance ratio, since returns cancel more at midday than at
the open. A chain's path counts with both signs: the few bars that a rare level holds have a drift of their own, which
is only chance.

The terms are kept within the range that was fitted. In a market that is wilder still, ``e`` is the factor by which
the running means exceed that range, and otherwise it is 1.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecasts.horizon_paths import HorizonPaths, HorizonSimulator
from wismc_dist.model.forecasts.random_bits import BitSource
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.forecasts.sharpening import Sharpening
from wismc_dist.model.forecasts.signals import RUNNING_MEANS, all_signals, scale_signals
from wismc_dist.model.forecasts.tails import TailStretch
from wismc_dist.model.forecasts.training import Design, TrainingSet, predicted
from wismc_dist.model.forecasts.windows import ForecastWindows

_RATIO_CAUTION = 10  # times the usual ridge: one return is a far noisier outcome than a sum of squares
_LEAST_MEAN_SIZE = 0.05  # of the volatility, for paths whose returns all cancelled


@dataclass(frozen=True, eq=False)
class RiskModel:
    """Forecasts the return over windows of one length."""

    simulator: HorizonSimulator
    design: Design
    variance_weights: Floats  # a
    sharpening: Sharpening | None  # s; none if there are too few returns to learn it
    ratio_weights: Floats  # b
    tails: TailStretch

    @classmethod
    def learn(cls, simulator: HorizonSimulator, training: TrainingSet, source: BitSource) -> "RiskModel":
        """Simulate the training windows, and learn the corrections from what really followed."""
        windows = training.windows
        blocks = [paths for _, paths in simulator.simulate(windows, source)]
        paths = HorizonPaths._make(map(np.concatenate, zip(*blocks, strict=True)))
        variance = paths.variance
        signals = scale_signals(simulator, windows, variance)
        design = Design.of(signals)
        terms = design.terms(signals)

        # 1. The real sum of squares against the paths'.
        real_variance = windows.sums(training.real.log_return**2)
        variance_weights = training.least_qlike(terms, real_variance / variance, simulator.caution)
        log_factor, sharpening = terms @ variance_weights, None
        if simulator.has_rich_signals:
            rich = all_signals(signals, simulator.state_filter, windows.origins)
            sharpening = Sharpening.learn(training, rich, real_variance / (variance * np.exp(log_factor)))
            log_factor += sharpening.log_factor(rich)

        # 2. The real |S| against the paths' mean, once their variance is corrected.
        sizes = np.abs(paths.sums)
        expected_size = _floored(sizes.mean(axis=1), variance) * np.exp(log_factor / 2)
        real_size = np.abs(windows.sums(training.real.log_return)) / expected_size
        ratio_weights = training.least_qlike(terms, real_size, _RATIO_CAUTION * simulator.caution)

        # 3. The tails. A real outcome is no part of its forecast, so each path is set against the leave-one-out mean.
        mean_of_others = (sizes.sum(axis=1, keepdims=True) - sizes) / (sizes.shape[1] - 1)
        tails = TailStretch.learn(
            simulated=sizes / _floored(mean_of_others, variance[:, None]),
            real=real_size / np.exp(terms @ ratio_weights),
            independent=training.independent,
        )
        return cls(
            simulator=simulator,
            design=design,
            variance_weights=variance_weights,
            sharpening=sharpening,
            ratio_weights=ratio_weights,
            tails=tails,
        )

    @classmethod
    def parse(cls, simulator: HorizonSimulator, stored: Mapping[str, Any]) -> "RiskModel":
        """Read what `recorded` gave."""
        return cls(
            simulator=simulator,
            design=Design.parse(stored["design"]),
            variance_weights=np.array(stored["variance_weights"]),
            sharpening=Sharpening.parse(stored["sharpening"]) if stored["sharpening"] else None,
            ratio_weights=np.array(stored["ratio_weights"]),
            tails=TailStretch(sizes=np.array(stored["tail_sizes"]), factors=np.array(stored["tail_factors"])),
        )

    def recorded(self) -> dict[str, Any]:
        """Return what was learnt, as JSON."""
        return {
            "design": self.design.recorded(),
            "variance_weights": self.variance_weights.tolist(),
            "sharpening": self.sharpening.recorded() if self.sharpening else None,
            "ratio_weights": self.ratio_weights.tolist(),
            "tail_sizes": self.tails.sizes.tolist(),
            "tail_factors": self.tails.factors.tolist(),
        }

    def laws(self, windows: ForecastWindows, source: BitSource) -> Iterator[ReturnLaw]:
        """Yield the corrected law of each window's return, a block of origins at a time."""
        for own, paths in self.simulator.simulate(windows, source):
            variance = paths.variance
            signals = scale_signals(self.simulator, own, variance)
            terms = self.design.terms(signals)
            excess = np.maximum(signals.values - self.design.bounds.most, 0)[:, RUNNING_MEANS].mean(axis=1)
            log_factor = predicted(terms, self.variance_weights)
            if self.sharpening:
                rich = all_signals(signals, self.simulator.state_filter, own.origins)
                log_factor += self.sharpening.log_factor(rich, excess)
            volatility_factor = np.exp(log_factor / 2 + excess)
            ratio_factor = np.exp(predicted(terms, self.ratio_weights))
            yield ReturnLaw(
                shape=self._stretched(paths),
                scale=volatility_factor * ratio_factor,
                volatility=np.sqrt(variance) * volatility_factor,
            )

    def _stretched(self, paths: HorizonPaths) -> Floats:
        """Return the paths' sums with their tails stretched, in rising order."""
        sizes = np.sort(np.abs(paths.sums), axis=1)
        sizes = self.tails.stretched(sizes, _floored(sizes.mean(axis=1), paths.variance))
        if not self.simulator.keeps_signs:
            return np.hstack([-sizes[:, ::-1], sizes])
        signs = np.sign(np.take_along_axis(paths.sums, np.argsort(np.abs(paths.sums), axis=1), axis=1))
        return np.sort(signs * sizes, axis=1)


def _floored(mean_size: Floats, variance: Floats) -> Floats:
    return np.maximum(mean_size, _LEAST_MEAN_SIZE * np.sqrt(variance))
