"""Statistical tests of forecasts. Each gives a p-value, or None where it declines to judge."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from wismc_dist.model.arrays import Flags, Floats

SIGNIFICANT = 0.05
SET_SIZE = 0.1  # the chance that the model confidence set leaves out the best model
FEWEST_OUTCOMES = 10  # that do not overlap
_FEWEST_EXCEPTIONS = 20  # that are expected, to compare VaRs
_FEWEST_PERIODS = 20  # whose counts show how much the stocks fall together
_FAIR_SIZES = 0.025, 0.075  # how often a test of a count may reject a model that is right
_GLARING = 0.001  # a p-value that is given even where the sample is too small for a fair test
_USUAL_DISPERSION, _ITS_WEIGHT = 1.3, 20  # of the losses past a VaR: their variance over their squared mean


def rejects(p: float | None) -> bool:
    """Whether a test found more than chance."""
    return p is not None and p < SIGNIFICANT


def can_compare_vars(disjoint: int, chance: float) -> bool:
    """Whether so many outcomes can tell two VaRs apart. Until exceptions come, the lower VaR always looks better."""
    return disjoint * chance >= _FEWEST_EXCEPTIONS


def diebold_mariano(own: Floats, other: Floats, disjoint: int) -> float | None:
    """Test for equal mean loss, on a series of outcomes of which ``disjoint`` do not overlap.

    The long-run variance is the mean square of the gaps' B slowest cosines, so the statistic has Student's law with B
    degrees of freedom, which holds in small samples too. B is 0.4 times ``disjoint ** (2 / 3)``, rounded up.
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    if disjoint < FEWEST_OUTCOMES or not np.ptp(gaps := own - other):
        return None
    freedom = int(np.ceil(0.4 * disjoint ** (2 / 3)))
    cosines = dct(gaps, norm="ortho")[1 : freedom + 1]
    error = np.sqrt(np.mean(cosines**2) / len(gaps))
    return float(2 * stdtr(freedom, -abs(gaps.mean()) / error))


def confidence_set(losses: Mapping[str, Floats], disjoint: int) -> list[str]:
    """Name the models that cannot be told from the best.

    As in Hansen, Lunde and Nason's rule, the worse of the two that differ most clearly is dropped, until none differ.
    The test is `diebold_mariano` with Bonferroni's bound, since their bootstrap drops too many in a small sample.
    """
    tested = {pair: diebold_mariano(losses[pair[0]], losses[pair[1]], disjoint) for pair in combinations(losses, 2)}
    kept = list(losses)
    for p, pair in sorted((p, pair) for pair, p in tested.items() if p is not None):
        if set(pair) <= set(kept) and p * len(kept) * (len(kept) - 1) / 2 < SET_SIZE:
            kept.remove(max(pair, key=lambda name: losses[name].mean()))
    return kept


def kupiec(exceptions: Flags, chance: float) -> float | None:
    """Test that a VaR has as many exceptions as it should, by their exact binomial law."""
    from scipy.stats import binom

    count = len(exceptions)
    return _exact_test(binom.pmf(np.arange(count + 1), count, chance), int(exceptions.sum()), count)


def christoffersen(exceptions: Flags) -> float | None:
    """Test that an exception does not make the next one likelier, or less likely.

    If every order of the exceptions is as likely, the number that directly follow another is hypergeometric.
    """
    from scipy.stats import hypergeom

    count, found = len(exceptions), int(exceptions.sum())
    if not 1 < found < count:
        return None
    repeats = int(np.sum(exceptions[1:] & exceptions[:-1]))
    return _exact_test(np.exp(hypergeom.logpmf(np.arange(found), count, found - 1, found)), repeats, count)


def realised_over_es(loss: Floats, var: Floats, es: Floats, chance: float) -> float | None:
    """Return the mean of ``(VaR + max(loss - VaR, 0) / chance) / ES``, which is 1 if both measures are right."""
    if not (own := es > 0).any():
        return None
    return float(np.mean((var + np.maximum(loss - var, 0) / chance)[own] / es[own]))


def shortfall_test(loss: Floats, var: Floats, es: Floats, chance: float) -> float | None:
    """Test that `realised_over_es` is 1. Too many exceptions count against the ES, and so do too large ones.

    If it is 1, the sum of the losses past the VaR is that of a binomial number of terms, which are taken to be gamma.
    Where even a sample with no exception would not show an ES to be too high, only a low one is tested for.
    """
    from scipy.special import gammaincc
    from scipy.stats import binom

    loss, var, es = (values[es > 0] for values in (loss, var, es))
    if not (es > var).any():
        return None
    excess = ((loss - var) / es)[loss > var] / np.mean(1 - var / es)  # each should have a mean of 1
    spread = np.sum((excess / excess.mean() - 1) ** 2) if len(excess) else 0.0
    dispersion = (spread + _ITS_WEIGHT * _USUAL_DISPERSION) / (max(len(excess) - 1, 0) + _ITS_WEIGHT)
    counts = np.arange(1, len(loss) + 1)
    above = float(binom.pmf(counts, len(loss), chance) @ gammaincc(counts / dispersion, excess.sum() / dispersion))
    if (1 - chance) ** len(loss) < SIGNIFICANT / 2:
        return 2 * min(above, max(1 - above, 0.0))
    p = above if len(excess) else 1.0
    return p if (len(loss) >= FEWEST_OUTCOMES and chance * len(loss) >= 0.5) or p < _GLARING else None


def too_many(exceptions: int, count: int, chance: float) -> float:
    """Return the chance of at least so many exceptions to a VaR that is right."""
    from scipy.special import bdtrc

    return float(bdtrc(exceptions - 1, count, chance))


def dispersion_of(exceptions: Floats, outcomes: Floats, straddles: bool = False) -> float:
    """Return the variance of some periods' summed exceptions over the binomial one, and at least 1.

    If an outcome ``straddles`` two periods, the covariance of neighbouring periods counts too.
    """
    rate, periods = exceptions.sum() / outcomes.sum(), len(outcomes)
    if not 0 < rate < 1 or periods < 2:
        return 1.0
    surplus = exceptions - rate * outcomes
    squares = surplus @ surplus + (2 * max(surplus[1:] @ surplus[:-1], 0) if straddles else 0)
    return float(max(squares * periods / (periods - 1) / (outcomes.sum() * rate * (1 - rate)), 1))


def pooled_rate(exceptions: Floats, outcomes: Floats, chance: float, dispersion: float) -> float | None:
    """Test for too many exceptions, in counts by period of stocks that fall together.

    As in Rao and Scott's test, both totals are divided by the dispersion. The binomial test of those is Jeffreys',
    which needs no whole numbers. Too few are not tested for: a calm sample hides how much the stocks fall together.
    """
    from scipy.special import betainc

    found, count = exceptions.sum() / dispersion, outcomes.sum() / dispersion
    p = float(betainc(found + 0.5, count - found + 0.5, chance))
    is_fair = len(outcomes) >= _FEWEST_PERIODS and chance * outcomes.sum() >= 1
    return p if is_fair or (p < _GLARING and len(outcomes) >= FEWEST_OUTCOMES) else None


def _exact_test(chances: Floats, seen: int, outcomes: int) -> float | None:
    """Return the mid-p value of a count: the chance of a rarer one, and half the chance of one that is as rare.

    Decline if the possible counts are so few that a right model would be rejected far more or less often than 5%.
    """
    rising = np.sort(chances)
    sums = np.append(0.0, rising.cumsum())
    rarer = sums[np.searchsorted(rising, chances * (1 - 1e-9))]
    as_rare_or_rarer = sums[np.searchsorted(rising, chances * (1 + 1e-9), "right")]
    p = (rarer + as_rare_or_rarer) / 2
    is_fair = outcomes >= FEWEST_OUTCOMES and _FAIR_SIZES[0] <= chances[p < SIGNIFICANT].sum() <= _FAIR_SIZES[1]
    return float(p[seen]) if is_fair or p[seen] < _GLARING else None
