"""Ranking a chain's bars, and driving it by ranks."""

import numpy as np
import pytest
from scipy import stats

from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.chain.states import discretise, state_edges
from wismc_dist.model.compiled.path_tables import RankedBars
from wismc_dist.model.joint.margin import reverting_margin
from wismc_dist.model.joint.process import Process
from wismc_dist.model.joint.reversion import price_reversion
from wismc_dist.model.together.ranks import drive, rank_tables, ranks_of


@pytest.fixture(scope="module")
def margin(market):
    returns = market[0] - 0.2 * np.roll(market[0], 1) * (market[0] != 0)  # with a bounce, and its zeros
    indexed = Indexed(discretise(returns, state_edges(returns, 7)), 0.95)
    return reverting_margin(Chain(indexed, indexed.level_edges(6)), price_reversion())


@pytest.fixture
def unshrunk(monkeypatch):
    monkeypatch.setattr("wismc_dist.model.together.ranks._PRIOR_BARS", 0)


def driven(margin, ranks, signs=1, rows=None):
    """Drive one path from the data's first bar, with no real direction to keep to."""
    process, count = Process((margin,)), len(ranks)
    state = process.start(process.observed(np.array([0])), np.random.default_rng(0))
    real = RankedBars(
        np.column_stack([ranks, ranks]).astype(np.float32), np.zeros(count, np.float32), np.zeros(count, np.uint8)
    )
    rows = np.arange(count) if rows is None else rows
    signs = np.broadcast_to(signs, rows.shape).astype(np.int8)
    return drive((rank_tables(margin),), state, real, rows.astype(np.int32)[None], signs[None])[0, 0]


def test_real_ranks_are_uniform_and_give_the_real_bars_back(margin, unshrunk):
    ranks = ranks_of(margin, rank_tables(margin), np.random.default_rng(0))
    assert stats.kstest(ranks, "uniform").statistic < 0.02  # not exactly, since many nodes share a pool
    assert abs(autocorrelation(ranks, 1)[0]) < abs(autocorrelation(margin.model.indexed.data.series, 1)[0]) / 4
    again, real = driven(margin, ranks[1:]), margin.model.indexed.data.series[1:]
    assert np.isclose(again, real, rtol=1e-6).mean() > 0.9  # a thin cell's value is not in the pool that it borrows


def test_uniform_ranks_give_the_chain_as_it_was_fitted(margin, unshrunk):
    process, random = Process((margin,)), np.random.default_rng(1)
    usual = process.simulate(process.long_run(random), 10**6, random).values[0, 0]
    by_ranks = driven(margin, random.uniform(1e-7, 1 - 1e-7, 10**6))
    assert stats.ks_2samp(usual, by_ranks).statistic < 0.005
    np.testing.assert_allclose(autocorrelation(by_ranks, 5), autocorrelation(usual, 5), atol=0.01)
    np.testing.assert_allclose(autocorrelation(np.abs(by_ranks), 50), autocorrelation(np.abs(usual), 50), atol=0.02)


def test_shrinking_thin_nodes_keeps_the_chains_size_and_memory(margin):
    process, random = Process((margin,)), np.random.default_rng(1)
    usual = np.abs(process.simulate(process.long_run(random), 10**6, random).values[0, 0])
    shrunk = np.abs(driven(margin, random.uniform(1e-7, 1 - 1e-7, 10**6)))
    assert shrunk.mean() == pytest.approx(usual.mean(), rel=0.03)
    np.testing.assert_allclose(autocorrelation(shrunk, 50), autocorrelation(usual, 50), atol=0.03)


def test_the_bounce_goes_on_where_the_mirror_turns(margin):
    random = np.random.default_rng(2)
    ranks = random.uniform(1e-7, 1 - 1e-7, 10**6)
    straight, mirrored = driven(margin, ranks), driven(margin, ranks, random.choice([-1, 1], len(ranks)))
    assert autocorrelation(straight, 1)[0] < -0.1
    assert autocorrelation(mirrored, 1)[0] == pytest.approx(autocorrelation(straight, 1)[0], abs=0.01)
