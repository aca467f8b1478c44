"""The correction that keeps a seasonal model's long paths at the market's level."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.path_tables import padded


class BiasCorrection(NamedTuple):
    """How the chains' paths differ from the series that they were fitted to, so that this can be taken out."""

    simulated: Floats  # quantiles of w, the residual of log volume
    real: Floats  # the same quantiles in the data
    bias: Floats  # [size, level or noise]: the mean daily surprise, which is 0 in the data

    @classmethod
    def none(cls) -> "BiasCorrection":
        """Leave the paths as they are."""
        return cls(np.zeros(0), np.zeros(0), np.zeros(3))

    @classmethod
    def parse(cls, stored: Mapping[str, list[float]]) -> "BiasCorrection":
        """Read what `recorded` gave."""
        return cls(**{name: np.array(values, float) for name, values in stored.items()})

    def recorded(self) -> dict[str, list[float]]:
        """Return the fields as JSON."""
        return {name: values.tolist() for name, values in self._asdict().items()}

    def real_levels(self, simulated: Floats) -> Floats:
        """Give the chain's levels of w the distribution of the real ones."""
        from wismc_dist.model.compiled.elementwise import interpolate

        if not len(self.real):
            return simulated
        levels, widths = simulated.copy(), np.diff(self.simulated)
        slopes = np.append(np.diff(self.real) / np.where(widths > 0, widths, np.inf), 0.0)
        edges = padded(np.nextafter(self.simulated[1:], -np.inf))
        interpolate(levels.reshape(-1), edges, self.simulated, self.real, slopes)
        return levels

    def simulated_level(self, real: float) -> float:
        """Return the chain's level that stands for a real w."""
        return float(np.interp(real, self.real, self.simulated))
