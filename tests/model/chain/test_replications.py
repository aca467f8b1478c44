import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import acf

from tests.model import oracle
from wismc_dist import Wismc
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.chain.lanes import BURN_IN, Lanes
from wismc_dist.model.chain.replications import _cell_tables, scoring_chain, simulate_acfs, standardised_sizes
from wismc_dist.model.compiled.processor import PERMUTE
from wismc_dist.model.streams import stream


def replicate(model, series, count, bars, lags):
    chain = scoring_chain(model, standardised_sizes(series))
    return simulate_acfs([(chain, stream(number)) for number in range(count)], bars, lags)


def assert_same_mean(left, right):
    error = np.sqrt(np.var(left, axis=0) / len(left) + np.var(right, axis=0) / len(right))
    assert np.abs((np.mean(left, axis=0) - np.mean(right, axis=0)) / error).max() < 4


@given(st.integers(0, 99), st.integers(120, 20_000), st.integers(1, 110))
def test_the_acf_agrees_with_statsmodels(seed, bars, lags):
    series = np.random.default_rng(seed).standard_normal(bars).cumsum()
    assert autocorrelation(series, lags) == pytest.approx(acf(series, nlags=lags)[1:], abs=1e-10)


@pytest.mark.parametrize(
    ("states", "levels", "bars", "lags"), [(3, 1, 530, 1), (5, 4, 1237, 100), (19, 7, 3001, 600), (41, 2, 700, 9)]
)
def test_a_lane_is_a_plain_loop_followed_by_statsmodels(fit, market, states, levels, bars, lags):
    chain = scoring_chain(fit(market[1], states, levels=levels), standardised_sizes(market[1]))
    lanes = Lanes([chain] * 32, [stream(7)] * 32)
    tables, cells, draws = lanes.tables, _cell_tables(lanes), oracle.xoshiro128_plus_plus(stream(7))
    first, state, index = chain.kernel.first.reshape(states, -1), chain.start, np.float32(chain.mean_index)
    node, moments = first[state, oracle.level_of(index, chain.level_edges)], []
    for _ in range(BURN_IN + bars):
        draw = next(draws)
        slot = draw >> 32 - cells.slot_bits
        threshold, alias = divmod(int(cells.aliases[node, slot]), 256)
        drawn = slot if draw % 2**24 < threshold else alias
        index = index * tables.decay[0] + tables.squares[drawn] * tables.weight[0]
        level = oracle.level_of(index, chain.level_edges)
        node, state = node + 1 if drawn == state else first[drawn, level], drawn
        moments.append(chain.moments[state, level])
    means, squares = np.array(moments[BURN_IN:]).T
    expected = acf(means, nlags=lags)[1:] * means.var() / (squares.mean() - means.mean() ** 2)
    assert simulate_acfs([(chain, stream(7))], bars, lags)[0] == pytest.approx(expected, abs=2e-5)


def test_the_scored_acf_agrees_with_the_papers_simulation(fit, market):
    model, random = fit(market[0]), np.random.default_rng(0)
    sizes, plain = np.abs(model.states.values), []
    for _ in range(24):
        path, _ = oracle.simulate(model.kernel.q, model.states.values, model.decay, model.level_edges, 11_000, random)
        plain.append(acf(sizes[path[1000:]], nlags=20)[1:])
    assert_same_mean(plain, replicate(model, model.indexed.data.values, 256, 10_000, 20))


@pytest.mark.parametrize("draws", ["level", "state"])
@pytest.mark.parametrize("series", [0, 1])
def test_the_scored_acf_agrees_with_continuous_paths(fit, market, series, draws):
    model = fit(market[series], 9, levels=8, draws=draws)
    paths = [Wismc(model).simulate(60_000, seed=seed) for seed in range(48)]
    assert np.isin(paths[0], market[series]).all()
    assert_same_mean(
        [acf(np.abs(path), nlags=30)[1:] for path in paths], replicate(model, market[series], 128, 60_000, 30)
    )


def test_a_replication_does_not_depend_on_its_neighbours(fit, market):
    sizes = standardised_sizes(market[0])
    chains = [
        scoring_chain(fit(market[0], 5, decay, levels), sizes) for decay, levels in [(0.9, 3), (0.99, 12), (0.5, 1)]
    ]
    lanes = [(chain, stream(number)) for number in range(13) for chain in chains]
    alone = np.concatenate([simulate_acfs([lane], 3000, 10) for lane in lanes])
    assert np.array_equal(simulate_acfs(lanes, 3000, 10), alone)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="compiles for older x86-64 processors")
@pytest.mark.parametrize("processor", ["x86-64", "haswell"])
@pytest.mark.parametrize("states", [9, 35])
def test_the_kernel_gives_the_same_paths_on_older_processors(fit, market, tmp_path, processor, states):
    if processor == "haswell" and not PERMUTE:
        pytest.skip("this processor has no AVX2")
    chain = scoring_chain(fit(market[0], states), standardised_sizes(market[0]))
    arguments = [(chain, stream(number)) for number in range(32)], 50_000, 100
    script = (
        "import pickle, sys; from wismc_dist.model.chain.replications import simulate_acfs;"
        "pickle.dump(simulate_acfs(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    older = os.environ | {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(arguments), env=older, capture_output=True, check=True
    )
    assert pickle.loads(done.stdout) == pytest.approx(simulate_acfs(*arguments), abs=1e-6)
