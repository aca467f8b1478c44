import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.model import oracle
from wismc_dist import Wismc
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed, weighted_index
from wismc_dist.model.chain.kernel import nearest_seen
from wismc_dist.model.chain.states import discretise
from wismc_dist.model.compiled.fitting import build_aliases


@given(st.integers(0, 99), st.floats(0.05, 0.999))
def test_the_index_is_the_papers_weighted_mean(seed, decay):
    path, values = np.random.default_rng(seed).integers(3, size=40, dtype=np.uint8), np.array([-2.0, 0.1, 1.0])
    expected = [oracle.index_at(values[path], decay, bar) for bar in range(40)]
    assert weighted_index(path, values, decay) == pytest.approx(expected, rel=1e-6)


@given(seed=st.integers(0, 99), states=st.sampled_from([3, 5, 9]), levels=st.integers(1, 8))
def test_the_kernel_is_the_share_of_sojourns(fit, seed, states, levels):
    model = fit(np.round(np.random.default_rng(seed).standard_t(3, 600)), states, 0.9, levels)
    at_bar = [oracle.level_of(index, model.level_edges) for index in model.indexed.index]
    q = model.kernel.q
    for row, shares in oracle.empirical_kernel(model.indexed.data.path.tolist(), at_bar).items():
        assert {tuple(move): q[row][tuple(move)] for move in np.argwhere(q[row])} == pytest.approx(shares)
    assert model.kernel.p.sum(axis=2) == pytest.approx(1)
    assert model.kernel.H[..., -1] == pytest.approx(1)
    assert model.kernel.Q[..., -1] == pytest.approx(model.kernel.p)


def test_a_known_wismc_gives_back_its_kernel():
    q, values, decay, edges = oracle.known_wismc()
    path, _ = oracle.simulate(q, values, decay, edges, 300_000, np.random.default_rng(0))
    model = Chain(Indexed(discretise(values[path], np.array([0.5])), decay), edges.astype(np.float32))
    sojourns = model.kernel.counts[model.kernel.first].sum(axis=1).reshape(3, 3, 1, 1)
    assert sojourns.min() > 500
    assert (np.abs(model.kernel.q - q) <= 4 * np.sqrt(q * (1 - q) / sojourns)).all()


def test_an_unseen_row_borrows_the_nearest_level():
    assert nearest_seen(np.array([[0, 1, 0, 0, 1], [1, 0, 0, 0, 0]], bool)).tolist() == [1, 1, 1, 4, 4, 5, 5, 5, 5, 5]


def test_a_state_seen_only_at_the_end_is_no_trap(fit):
    model = fit(np.append(np.tile([0.0, 1.0, 0.0, -1.0], 50), 90.0), states=5, levels=3)
    assert model.kernel.p.sum(axis=2) == pytest.approx(1)
    assert model.kernel.borrowed.any()
    assert np.mean(Wismc(model).simulate(5000) == 90) < 0.05


def test_quantile_levels_hold_equal_shares_of_the_jumps(fit, market):
    indexed = fit(market[0]).indexed
    levels = np.searchsorted(indexed.level_edges(5, "quantile"), indexed.index[indexed.data.sojourns.starts])
    assert np.bincount(levels) / len(levels) == pytest.approx([0.2] * 5, abs=0.001)


@given(st.lists(st.integers(0, 10**6) | st.integers(0, 2), min_size=1, max_size=16).filter(any))
def test_alias_tables_hold_the_counts(counts):
    table = np.zeros((1, 16), np.uint32)
    build_aliases(np.array([counts], np.int32), np.empty(16, np.int64), table)
    kept = (table[0] >> 8) / 2**24
    chances = (kept + np.bincount(table[0] & 255, 1 - kept, 16)) / 16
    expected = np.pad(counts, (0, 16 - len(counts))) / sum(counts)
    assert chances == pytest.approx(expected, abs=2**-23)
    assert not chances[expected == 0].any()
