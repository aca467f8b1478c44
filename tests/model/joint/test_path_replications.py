"""The kernel that scores paths, against a plain loop and against the simulator that users get."""

import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

from tests.model import oracle
from wismc_dist.model.chain.lanes import BURN_IN
from wismc_dist.model.joint.fitting import fit_margin
from wismc_dist.model.joint.process import Process
from wismc_dist.model.joint.replications import scoring_margin, simulate_path_acfs, sizing_of
from wismc_dist.model.streams import stream

SERIES = "returns", "volume"


def margin_of(fit, market, series, seen=(-3.0, 3.0), **cell):
    return fit_margin(series, fit(market[SERIES.index(series)], **cell), seen, key=(0,))


def lane_acfs(margin, streams, bars, lags, power=1, of_states=False):
    sizing, scored = sizing_of(margin.model.indexed.data, power, of_states=of_states), scoring_margin(margin)
    return simulate_path_acfs([(scored, own) for own in streams], sizing, bars, lags)


def plain_loop(margin, words, bars):
    """Return each bar's value and its state's, in the kernel's precision."""
    single, draws, scored = np.float32, oracle.xoshiro128_plus_plus(words), scoring_margin(margin)
    chain, pools, reversion = margin.model, margin.pools, margin.reversion
    state, index, in_bin, deviation, excess = scored.start, single(scored.mean_index), 0, single(0), single(0)
    floor, ceiling = (single(np.clip(bound, -1e30, 1e30)) for bound in (reversion.floor, reversion.ceiling))
    node, path = (
        margin.kernel.first[(state * chain.levels + oracle.level_of(index, chain.level_edges)) * margin.bins],
        [],
    )
    for _ in range(BURN_IN + bars):
        counts, chance = margin.kernel.counts[node].cumsum(), (next(draws) >> 8) / 2**24
        drawn = int(np.count_nonzero((counts[:-1] / counts[-1]).astype(single) < chance))
        square = single(max(chain.states.values[drawn] ** 2, 1e-12 * scored.mean_index))
        index = index * single(chain.decay) + square * (1 - single(chain.decay))
        row = (drawn * chain.levels + oracle.level_of(index, chain.level_edges)) * margin.bins
        pick = int(single(next(draws) >> 9) * single(pools.size[row + in_bin] / 2**23))
        value = np.clip(single(pools.values[pools.start[row + in_bin] + pick]), floor - excess, ceiling - excess)
        deviation, excess = deviation * single(reversion.kappa) + value, excess + value
        binned = deviation + value * single(reversion.echo) + (excess - deviation) * single(reversion.anchor)
        in_bin = oracle.level_of(binned, reversion.edges.astype(single))
        state, node = drawn, node + 1 if drawn == state else margin.kernel.first[row + in_bin]
        path.append((value, chain.states.values[drawn]))
    return np.array(path[BURN_IN:]).T


@pytest.mark.parametrize(
    ("series", "states", "power", "of_states"),
    [("returns", 5, 1, False), ("returns", 21, 2, False), ("volume", 9, 1, False), ("volume", 13, 1, True)],
)
def test_a_lane_is_a_plain_loop_followed_by_statsmodels(fit, market, series, states, power, of_states):
    margin = margin_of(fit, market, series, seen=(2.0, -2.0), states=states)  # so narrow that volume meets its bounds
    sizes = np.abs(plain_loop(margin, stream(7), 1500)[int(of_states)]) ** power
    (found,) = lane_acfs(margin, [stream(7)], 1500, 30, power, of_states)
    assert found == pytest.approx(acf(sizes, nlags=30)[1:], abs=1e-4)


@pytest.mark.parametrize("series", SERIES)
def test_the_lanes_have_the_acf_of_the_paths_that_users_get(fit, market, series):
    margin, bars, random = margin_of(fit, market, series, states=9, levels=8), 20_000, np.random.default_rng(0)
    process = Process((margin,))
    paths = (process.simulate(process.long_run(random), bars, random).values[0, 0] for _ in range(96))
    theirs = np.array([acf(np.abs(path), nlags=20)[1:] for path in paths])
    ours = lane_acfs(margin, [stream(number) for number in range(256)], bars, 20)
    error = np.sqrt(theirs.var(axis=0) / len(theirs) + ours.var(axis=0) / len(ours))
    assert error.max() < 0.005
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4 * error).all()


def test_a_replication_does_not_depend_on_those_beside_it(fit, market):
    cells = {"levels": 3, "decay": 0.9}, {"levels": 12, "decay": 0.97}
    margins = [margin_of(fit, market, "volume", **cell) for cell in cells]
    sizing, scored = sizing_of(margins[0].model.indexed.data, 1, of_states=False), [*map(scoring_margin, margins)]
    mixed = simulate_path_acfs([(scored[number % 2], stream(number)) for number in range(40)], sizing, 2000, 10)
    for number in 0, 7, 39:
        assert np.array_equal(mixed[number], lane_acfs(margins[number % 2], [stream(number)], 2000, 10)[0])
