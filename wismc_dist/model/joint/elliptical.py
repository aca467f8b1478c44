"""The Gaussian and the Student t copula in closed form. Each takes ``[side, point]`` inside the unit square."""

import numpy as np

from wismc_dist.model.arrays import Floats


def gaussian_cdf(pair: Floats, correlation: float) -> Floats:
    """By Owen's (1956) T function."""
    from scipy.special import ndtri, owens_t

    scores = ndtri(pair)
    scores[scores == 0] = 1e-30  # the formula holds in the limit
    slopes = (scores[::-1] / scores - correlation) / np.sqrt(1 - correlation**2)
    return (pair / 2 - owens_t(scores, slopes)).sum(axis=0) - (scores[0] * scores[1] < 0) / 2


def student_cdf(pair: Floats, correlation: float, freedom: int) -> Floats:
    """By Dunnett and Sobel's (1954) finite sum, for even degrees of freedom."""
    from scipy.special import stdtrit

    chances, same = np.unique(pair, return_inverse=True)
    scores, rest = stdtrit(freedom, chances)[same].reshape(pair.shape), 1 - correlation**2
    gaps = scores[::-1] - correlation * scores
    share = gaps**2 / (gaps**2 + rest * (freedom + scores**2))
    # The incomplete beta function at that share, with 1/2 and j - 1/2, and its step to the next j.
    beta, step = 2 / np.pi * np.arcsin(np.sqrt(share)), 2 / np.pi * np.sqrt(share * (1 - share))
    weight, total = scores / (4 * np.sqrt(freedom + scores**2)), np.arccos(-correlation) / (2 * np.pi)
    for term in range(1, freedom // 2 + 1):
        total = total + (weight * (1 + np.sign(gaps) * beta)).sum(axis=0)
        beta, step = beta + step, step * (1 - share) * term / (term + 0.5)
        weight = weight * (term - 0.5) / (term * (1 + scores**2 / freedom))
    return total
