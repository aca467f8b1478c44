import numpy as np
import pytest

from wismc_dist.evaluation.dcc import Dcc

LONG_RUN, A, B = np.array([[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]]), 0.02, 0.97


@pytest.fixture(scope="module")
def simulated():
    """Shocks from Engle's recursion, and its Q after each."""
    q, shocks, after = LONG_RUN, [], []
    for normal in np.random.default_rng(0).standard_normal((12_000, 3)):
        shocks.append(shock := np.linalg.cholesky(q) @ normal / np.sqrt(q.diagonal()))
        after.append(q := (1 - A - B) * LONG_RUN + A * np.outer(shock, shock) + B * q)
    return np.array(shocks), np.array(after)


def test_the_correlations_are_those_of_the_recursion(simulated):
    shocks, after = simulated
    dcc, origins = Dcc(long_run=LONG_RUN, decay=B, share=A / (1 - B)), np.array([0, 7, 7, 900])
    for q, found in zip(after[origins], dcc.correlations(shocks, origins, horizon=3), strict=True):
        mean = np.mean([LONG_RUN + (A + B) ** step * (q - LONG_RUN) for step in range(3)], axis=0)
        assert found == pytest.approx(mean / np.sqrt(np.outer(mean.diagonal(), mean.diagonal())))


def test_known_parameters_are_recovered(simulated):
    dcc = Dcc.fitted(simulated[0])
    assert (dcc.share * (1 - dcc.decay), dcc.decay) == pytest.approx((A, B), abs=0.01)
