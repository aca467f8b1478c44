import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.vq import kmeans2

from wismc_dist.model.chain.states import discretise, sojourns_of, state_edges

BINNINGS = ["kmeans", "quantile", "sigma"]


def test_kmeans_edges_are_a_fixed_point_of_scipys_kmeans(market):
    sizes = np.abs(market[1])
    edges = state_edges(market[1], 9)
    labels = np.searchsorted(edges, sizes)
    means = np.bincount(labels, sizes) / np.bincount(labels)
    assert len(edges) == 4
    assert np.array_equal(kmeans2(sizes, means, minit="matrix")[1], labels)


def test_quantile_states_hold_equal_shares():
    series = np.random.default_rng(0).standard_normal(100_000)
    path = discretise(series, state_edges(series, 5, "quantile")).path
    assert np.bincount(path) / len(path) == pytest.approx([0.2] * 5, abs=0.005)


def test_sigma_states_are_one_deviation_wide():
    series = np.random.default_rng(0).standard_normal(1000)
    assert state_edges(series, 5, "sigma") == pytest.approx(np.array([0.5, 1.5]) * series.std())


@pytest.mark.parametrize("binning", BINNINGS)
def test_single_ticks_fill_three_states_however_many_are_asked_for(binning):
    series = np.random.default_rng(0).choice([-0.01, 0.0, 0.01], 5000, p=[0.2, 0.6, 0.2])
    assert discretise(series, state_edges(series, 9, binning)).states.values == pytest.approx([-0.01, 0, 0.01])


@given(
    st.integers(0, 99), st.sampled_from(BINNINGS), st.sampled_from([3, 5, 9, 13]), st.floats(1e-6, 1e6), st.booleans()
)
def test_scaling_does_not_change_the_states(seed, binning, states, scale, ticks):
    series = np.random.default_rng(seed).standard_t(4, 500)
    series = np.round(series) if ticks else series
    plain, scaled = (discretise(x, state_edges(x, states, binning)) for x in (series, series * scale))
    assert np.array_equal(plain.path, scaled.path)
    assert np.array_equal(plain.states.assign(series), plain.path)
    assert plain.states.values == pytest.approx([series[plain.path == at].mean() for at in range(len(plain.states))])


def test_a_value_in_an_empty_bin_joins_the_nearest_state():
    states = discretise(np.array([0.0, 1.0, -1.0, 3.0]), np.array([0.5, 2.0])).states
    assert states.bins.tolist() == [-1, 0, 1, 2]
    assert states.assign(np.array([-5.0, 5.0])).tolist() == [0, 3]


def test_the_last_sojourn_is_censored():
    sojourns = sojourns_of(np.array([1, 1, 0, 2, 2, 2, 1, 1]))
    assert (sojourns.starts.tolist(), sojourns.lengths.tolist(), sojourns.ends.tolist()) == (
        [0, 2, 3],
        [2, 1, 3],
        [0, 2, 1],
    )
