import numpy as np
import pytest
from scipy import stats

from wismc_dist.model.joint.copulas import Copula, rank_copulas

COPULAS = [Copula("gaussian", -0.3), Copula("student", 0.3, 4), Copula("gumbel", 0.3), Copula("clayton", 0.3)]
pytestmark = pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.family)


def draws(copula, count):
    return copula.draw((count,), np.random.default_rng(0)).T


def test_the_cdf_is_the_textbook_one(copula):
    u, v, theta = 0.3, 0.8, copula.parameter
    shape = [[1, theta], [theta, 1]]
    expected = {
        "gaussian": lambda: stats.multivariate_normal(cov=shape, seed=0).cdf(stats.norm.ppf([u, v])),
        "student": lambda: stats.multivariate_t(shape=shape, df=4, seed=0).cdf(stats.t.ppf([u, v], 4), maxpts=10**5),
        "gumbel": lambda: np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta))),
        "clayton": lambda: (u**-theta + v**-theta - 1) ** (-1 / theta),
    }[copula.family]()
    assert copula.cdf(np.array([u, 0.0, u]), np.array([v, v, 1.0])) == pytest.approx([expected, 0, u], abs=1e-4)


def test_draws_follow_the_cdf_and_have_its_tau(copula):
    sample, knots = draws(copula, 200_000), np.array([0.02, 0.3, 0.7, 0.98, 1.0])
    cuts = copula.quantiles(knots)
    observed = [[np.mean((sample[:, 0] <= u) & (sample[:, 1] <= v)) for v in cuts] for u in cuts]
    assert np.array(observed) == pytest.approx(copula.cdf(knots[:, None], knots), abs=0.004)
    assert stats.kendalltau(*sample.T).statistic == pytest.approx(copula.tau, abs=0.006)


def test_the_likelihood_recovers_the_family_from_discrete_margins(copula):
    edges = np.array([0, 0.05, 0.3, 0.62, 0.9, 0.98, 1])
    states = np.searchsorted(copula.quantiles(edges), draws(copula, 50_000).T)
    (best, gain), *others = rank_copulas(np.stack([edges[states - 1], edges[states]], axis=1))
    assert best.tau == pytest.approx(copula.tau, abs=0.02)
    assert best.family == copula.family
    assert len(others) == 3
    assert gain > 1000


@pytest.mark.parametrize("tau", [-0.85, 1e-4, 0.4, 0.85])
def test_the_cdf_is_pyvinecopulibs(copula, tau):
    vine = pytest.importorskip("pyvinecopulib")
    points = np.array([(u, v) for u in (1e-4, 0.2, 0.5, 0.9) for v in (0.001, 0.2, 0.5, 0.8, 0.9999)], order="F")
    for freedom in (4, 8, 16) if copula.freedom else [None]:
        own = Copula(copula.family, 0, freedom).at(tau)
        parameters = np.array([[own.parameter], [freedom]][: 2 if freedom else 1], float)
        theirs = vine.Bicop(getattr(vine.BicopFamily, own.family), 0, parameters).cdf(points)
        assert own.cdf(*points.T) == pytest.approx(theirs, abs=1e-9)
