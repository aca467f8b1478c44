"""Statistical tests of forecasts. Each gives a p-value, or None where there is too little to test."""

from collections.abc import Mapping

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints

SET_SIZE = 0.1  # the chance that the model confidence set leaves out the best model


def diebold_mariano(own: Floats, other: Floats, overlap: int) -> float | None:
    """Test for equal mean loss, with Newey and West's errors. Each outcome overlaps ``overlap`` later ones."""
    from statsmodels.regression.linear_model import OLS

    if len(own) < 3 or not np.ptp(gaps := own - other):
        return None
    lags = min(hac_lags(len(own), overlap), len(own) - 1)
    return float(OLS(gaps, np.ones(len(own))).fit(cov_type="HAC", cov_kwds={"maxlags": lags}).pvalues[0])


def hac_lags(count: int, overlap: int) -> int:
    """Return the overlap, plus Newey and West's rule for the dependence that remains."""
    return overlap + int(4 * (count / 100) ** (2 / 9))


def confidence_set(losses: Mapping[str, Floats], overlap: int) -> list[str]:
    """Name the models that Hansen, Lunde and Nason's test cannot tell from the best."""
    from arch.bootstrap import MCS

    table = np.column_stack([*losses.values()])
    if len(table) < 10 or np.unique(table, axis=1).shape[1] < len(losses):
        return list(losses)
    test = MCS(table, SET_SIZE, 1000, max(int(np.sqrt(len(table))), overlap + 1), seed=0)
    test.compute()
    return [name for at, name in enumerate(losses) if at in test.included]


def kupiec(breaks: Flags, chance: float) -> float | None:
    """Test that a VaR breaks as often as it should."""
    counts = np.bincount(breaks, minlength=2)
    return _likelihood_ratio(counts, len(breaks) * np.array([1 - chance, chance])) if len(breaks) else None


def christoffersen(breaks: Flags) -> float | None:
    """Test that a break does not make the next one likelier, or less likely."""
    pairs = np.bincount(2 * breaks[:-1] + breaks[1:], minlength=4).reshape(2, 2)
    if not (pairs.sum(axis=0).all() and pairs.sum(axis=1).all()):
        return None
    return _likelihood_ratio(pairs, np.outer(pairs.sum(axis=1), pairs.sum(axis=0)) / pairs.sum())


def shortfall_test(ratios: Floats) -> float | None:
    """Test that the losses beyond the VaR, each over its ES, have a mean of 1."""
    from scipy.special import stdtr

    if len(ratios) < 3 or not np.ptp(ratios):
        return None
    return float(2 * stdtr(len(ratios) - 1, -abs(ratios.mean() - 1) / ratios.std(ddof=1) * np.sqrt(len(ratios))))


def too_many(breaks: int, count: int, chance: float) -> float:
    """Return the chance of at least so many breaks from a VaR that is right."""
    from scipy.special import bdtrc

    return float(bdtrc(breaks - 1, count, chance))


def _likelihood_ratio(counts: Ints, expected: Floats) -> float:
    from scipy.special import chdtrc, xlogy

    return float(chdtrc(1, max(2 * xlogy(counts, counts / expected).sum(), 0.0)))
