"""Filtered historical simulation, which stands in for a chain that has too few returns to forecast with.

Such a chain has learnt its own data by heart: a rare cell holds a handful of values, and never draws a larger one. Its
forecasts look sharp on the fitted days, and are far too narrow on any others.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.forecasts.horizon_paths import HorizonPaths, HorizonSimulator
from wismc_dist.model.forecasts.origin_state import OriginState
from wismc_dist.model.forecasts.state_filter import StateFilter
from wismc_dist.model.forecasts.training import TrainingSet
from wismc_dist.model.forecasts.windows import ForecastWindows
from wismc_dist.model.seasons.adjusting import Days

_RETURNS_A_CELL, _ALWAYS_ENOUGH = 100, 10_000


def is_too_thin(chain: Chain) -> bool:
    """Whether a chain has too few returns for its pairs of a state and a level."""
    return len(chain.indexed.data.series) < min(_RETURNS_A_CELL * len(chain.states) * chain.levels, _ALWAYS_ENOUGH)


@dataclass(frozen=True, eq=False)
class BootstrapSimulator(HorizonSimulator):
    """Draws each return from the fitted ones, all in units of their time of day and of the scale before them."""

    residuals: Floats
    caution: ClassVar[float] = 10
    keeps_signs: ClassVar[bool] = True  # daily returns fall further than they rise
    has_rich_signals: ClassVar[bool] = False

    @classmethod
    def of(cls, state_filter: StateFilter, fitted: Days, rows: Ints) -> "BootstrapSimulator":
        """Standardise the returns in some rows of the fitted days, and take out their drift."""
        windows, real = TrainingSet.of(state_filter, fitted, rows, bars=1)
        profile = HorizonSimulator(state_filter, daily_bias=0.0).profile(windows)
        residuals = real.log_return[windows.first] / (profile[windows.first] * _present_scale(windows.origins))
        return cls(state_filter, daily_bias=0.0, residuals=residuals - residuals.mean())

    def paths(self, windows: ForecastWindows, count: int, bits: Iterable[Ints]) -> HorizonPaths:
        """Simulate from each origin, whose scale holds over the whole window.

        Each half of the bits makes a path, so that there are as many scenarios as a chain's two signs would give.
        """
        profile, scale = self.profile(windows), _present_scale(windows.origins)
        sums, squares = np.zeros((2, len(windows), 2 * count))
        next_bar = windows.first[:, None]
        for block in bits:
            bars = next_bar + np.arange(block.shape[1])
            picks = block.view(np.uint32) % len(self.residuals)
            returns = self.residuals[picks] * (scale[:, None] * profile[bars])[:, :, None]
            for step in returns.swapaxes(0, 1):  # in order, so that a sum does not depend on the blocks
                sums += step
                squares += step**2
            next_bar = next_bar + block.shape[1]
        return HorizonPaths(sums, squares)


def _present_scale(origins: OriginState) -> Floats:
    """Average the variances that the running means imply, from the fastest to the slowest."""
    return np.sqrt(np.column_stack([origins.mean_sizes**2, origins.mean_square]).mean(axis=1))
