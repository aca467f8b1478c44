"""MAPE between real and simulated autocorrelation, its error, and paired comparisons of cells."""

from dataclasses import dataclass

import numpy as np

from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Flags, Floats

FEW_LAGS = 0.1  # pure noise puts 5% of the lags outside the band


@dataclass(frozen=True, eq=False)
class Target:
    """The real ACF, of a series of ``bars`` bars."""

    acf: Floats
    bars: int

    @classmethod
    def of(cls, series: Floats, lags: int, power: int = 1) -> "Target":
        """Measure the ACF of ``|series| ** power``."""
        return cls(autocorrelation(np.abs(series) ** power, lags), len(series))

    @property
    def band(self) -> float:
        """Half the width of the 95% band of the ACF of pure noise."""
        return float(1.96 / np.sqrt(self.bars))

    @property
    def significant(self) -> Flags:
        """The lags whose ACF lies outside the noise band."""
        return np.abs(self.acf) > self.band

    @property
    def has_memory(self) -> bool:
        """Whether more lags are significant than noise explains."""
        return bool(self.significant.mean() > FEW_LAGS)

    @property
    def noise_floor(self) -> float:
        """The MAPE of a smooth curve through the ACF, which no model can expect to beat.

        The curve keeps lags 1 and 2, and is a quartic in the log of the lag from there, or less where lags are few.
        """
        rest, smooth = self.acf[2:], self.acf.copy()
        if len(rest) > 2:
            lags = np.log(np.arange(3, len(self.acf) + 1))
            smooth[2:] = np.polynomial.Polynomial.fit(lags, rest, min(4, len(rest) // 3))(lags)
        return float(self.mape(smooth))

    def mape(self, acf: Floats) -> Floats:
        """Return the mean of ``|real - model| / |real|`` over the significant lags (the last axis), in percent.

        With no significant lag at all, every lag counts, against the noise band.
        """
        lags = self.significant if self.significant.any() else ~self.significant
        scale = np.maximum(np.abs(self.acf[lags]), self.band)
        return np.asarray(100 * np.mean(np.abs(acf[..., lags] - self.acf[lags]) / scale, axis=-1))


@dataclass(frozen=True, eq=False)
class Score:
    """The MAPE of the mean ACF, and the same with each replication left out in turn (the jackknife)."""

    mape: float
    left_out: Floats

    @classmethod
    def of(cls, acfs: Floats, target: Target) -> "Score":
        """Score the ACFs of two or more replications, one a row."""
        total = acfs.sum(axis=0, dtype=np.float64)
        return cls(float(target.mape(total / len(acfs))), target.mape((total - acfs) / (len(acfs) - 1)))

    @property
    def error(self) -> float:
        """The standard error of the MAPE."""
        return _jackknife_error(self.left_out)

    def beaten_by(self, other: "Score", confidence: float, margin: float = 0.0) -> bool:
        """Whether a one-sided paired t-test, on shared random numbers, finds the other's MAPE lower by a margin."""
        from scipy.special import stdtrit

        critical = stdtrit(len(self.left_out) - 1, confidence)
        return bool(self.mape - other.mape - margin > critical * _jackknife_error(self.left_out - other.left_out))


def _jackknife_error(left_out: Floats) -> float:
    return float(np.sqrt((len(left_out) - 1) * np.var(left_out)))
