from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.model.joint.test_copulas import COPULAS
from wismc_dist.errors import InputError
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.joint.copulas import Copula
from wismc_dist.model.joint.couplings import BarCoupling, PaperCoupling, rising_share
from wismc_dist.model.joint.exact_passage import exact_passage, longest_horizon
from wismc_dist.model.joint.fitting import FittedProcess, fit_process
from wismc_dist.model.joint.margin import plain_margin
from wismc_dist.model.joint.passage import Event, passed_by
from wismc_dist.model.joint.triplet import Triplet

PATHS = 200_000
EACH_COPULA = pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.family)


@pytest.fixture(scope="module")
def models(fit, market):
    return {"returns": fit(market[0]), "volume": fit(market[1])}


@pytest.fixture(scope="module", params=["bar", "paper"])
def process(request, models):
    """Each coupling on state values, strongly joined."""
    fitted = fit_process(models, coupling=request.param, family="gumbel", volume_range=(-9.0, 9.0), key=(0,)).process
    return replace(
        fitted, margins=tuple(margin.discretised() for margin in fitted.margins), copula=Copula("gumbel", 0.4)
    )


def context_in(process, returns, volume, ages=(1, 1)):
    """Find a bar of the data with the given states and ages."""
    left, right = (margin.history for margin in process.margins)
    found = (left.state == returns) & (right.state == volume) & (left.age == ages[0]) & (right.age == ages[1])
    return np.flatnonzero(found)[-1:]


def triplet_at(process, bar):
    return Triplet(process.kernel(process.observed(bar))[0], *(margin.model.states for margin in process.margins))


def size_cdf(model, position, wait):
    """The paper's F of the next size, from the dense kernel, for each magnitude."""
    law = model.kernel.q[position.state[0], position.row[0] % model.levels, :, wait + position.age[0] - 1]
    return np.bincount(model.states.magnitudes, law / law.sum()).cumsum().clip(max=1)


@EACH_COPULA
def test_theorem_one_in_all_four_cases(models, copula):
    process = PaperCoupling(tuple(map(plain_margin, models.values())), copula)
    bar, wait = context_in(process, 1, 2, ages=(1, 2)), 2
    triplet, (p_j, p_v) = triplet_at(process, bar), map(rising_share, process.margins)
    f_j, f_v = (size_cdf(model, at, wait) for model, at in zip(models.values(), process.observed(bar), strict=True))

    def joint(x, y):
        return copula.cdf(np.array([x]), np.array([y]))[0]

    atoms = np.zeros((5, 5))
    for m, n, up_j, up_v in product(range(3), range(3), (1, -1), (1, -1)):
        (x0, x1), (y0, y1) = np.append(0, f_j)[m : m + 2], np.append(0, f_v)[n : n + 2]
        sizes = joint(x1, y1) - joint(x0, y1) - joint(x1, y0) + joint(x0, y0)
        atoms[2 + up_j * m, 2 + up_v * n] += sizes * (p_j if up_j > 0 else 1 - p_j) * (p_v if up_v > 0 else 1 - p_v)

    for j, a in product(range(-2, 3), repeat=2):
        x, y = f_j[j if j >= 0 else -j - 1], f_v[a if a >= 0 else -a - 1]  # left limits at negative atoms
        c, above = joint(x, y), 1 - x - y + joint(x, y)
        theorem = {
            (True, True): 1 + p_j * p_v * above - p_v * (1 - y) - p_j * (1 - x),
            (False, False): (1 - p_j) * (1 - p_v) * above,
            (False, True): (1 - p_j) * (y - c) + (1 - p_j) * (1 - p_v) * above,
            (True, False): (1 - p_v) * (x - c) + (1 - p_j) * (1 - p_v) * above,
        }[j >= 0, a >= 0]
        ours = (
            triplet.cdf(triplet.returns.values[j + 2], triplet.volume.values[a + 2], wait) / triplet.waiting_law[wait]
        )
        assert ours == pytest.approx(theorem, abs=1e-7)
        assert ours == pytest.approx(atoms[: j + 3, : a + 3].sum(), abs=1e-7)


def test_the_waiting_law_is_the_share_of_synchronised_waits(models):
    process = PaperCoupling(tuple(map(plain_margin, models.values())), COPULAS[0])
    paths = np.array([model.indexed.data.path for model in models.values()])
    jumps = np.append(0, np.flatnonzero(np.diff(paths).any(axis=0)) + 1)
    assert np.array_equal(process.jump_times, jumps)
    bar, (left, right) = context_in(process, 2, 2, ages=(1, 2)), (margin.history.row for margin in process.margins)
    waits = np.diff(jumps)[(left[jumps[:-1]] == left[bar]) & (right[jumps[:-1]] == right[bar])]
    assert triplet_at(process, bar).waiting_law == pytest.approx(np.bincount(waits) / len(waits))


@EACH_COPULA
def test_the_bar_coupling_keeps_each_margin(models, copula):
    process = BarCoupling(tuple(map(plain_margin, models.values())), copula)
    context = process.observed(context_in(process, 1, 3))
    first_bar = process.kernel(context)[0, :, :, 1]
    for axis, (model, at) in enumerate(zip(models.values(), context, strict=True)):
        moves = np.arange(5) != at.state
        expected = model.kernel.q[at.state[0], at.row[0] % model.levels, :, 1]
        assert first_bar.sum(axis=1 - axis)[moves] == pytest.approx(expected[moves], abs=1e-7)


def assert_within_error(value, samples):
    assert abs(value - np.mean(samples)) < 4.5 * np.std(samples, ddof=1) / np.sqrt(len(samples)) + 1e-12


@pytest.mark.parametrize("start", [(1, 0, (1, 1)), (2, 2, (3, 2)), (3, 1, (1, 2))], ids=str)
def test_the_financial_functions_agree_with_simulation(process, start):
    bar, random = context_in(process, *start), np.random.default_rng(0)
    triplet, path_state = triplet_at(process, bar), process.start(process.observed(bar.repeat(PATHS)), random)
    waits = path_state.remaining.copy()
    states = process.simulate(path_state, triplet.q.shape[2] - 1, random).states
    if isinstance(process, BarCoupling):
        waits = ((states[0] != start[0]) | (states[1] != start[1])).argmax(axis=1) + 1
    j, a = states[:, np.arange(PATHS), waits - 1]
    assert triplet.q.sum() == pytest.approx(1)
    for law, drawn in (triplet.waiting_law, waits), (triplet.return_law, j), (triplet.volume_law, a):
        assert (np.abs(np.bincount(drawn, minlength=len(law)) - PATHS * law) <= 4.5 * np.sqrt(PATHS * law) + 1).all()
    for signed in False, True:
        x, y = (
            np.abs(triplet.returns.values)[j],
            (triplet.volume.values if signed else np.abs(triplet.volume.values))[a],
        )
        batches = list(zip(x.reshape(20, -1), y.reshape(20, -1), strict=True))
        assert_within_error(triplet.covariance(signed_volume=signed), [np.cov(*pair)[0, 1] for pair in batches])
        assert_within_error(triplet.correlation(signed_volume=signed), [np.corrcoef(*pair)[0, 1] for pair in batches])
        m, n = np.abs(j - 2.0).astype(int), a if signed else np.abs(a - 2.0).astype(int)
        together = np.bincount(5 * m + n)[5 * m + n] * PATHS
        assert_within_error(
            triplet.mutual_information(signed_volume=signed), np.log(together / np.bincount(m)[m] / np.bincount(n)[n])
        )


@pytest.mark.parametrize("start", [(1, 0, (1, 1)), (3, 3, (1, 1)), (2, 2, (3, 2))], ids=str)
@pytest.mark.parametrize(
    "event",
    [Event((0.001, 1.5)), Event((0.001, 1.0), both=True), Event((-0.001, None)), Event((None, -1.0))],
    ids=["either", "both", "price-fall", "volume-fall"],
)
def test_theorem_two_agrees_with_simulation(process, start, event):
    bar, random, horizon = context_in(process, *start), np.random.default_rng(0), 4
    values = process.simulate(process.start(process.observed(bar.repeat(PATHS)), random), horizon, random).values
    simulated = event.happened(np.maximum.accumulate(event.reached(np.moveaxis(values.cumsum(axis=2), 0, 2)), axis=1))
    exact = exact_passage(process, process.observed(bar), event, horizon)
    assert exact[-1] > 0.01
    assert (np.abs(exact - simulated.mean(axis=0)) <= 4.5 * np.sqrt(exact * (1 - exact) / PATHS) + 1 / PATHS).all()
    times = event.times(values.reshape(2, -1), np.arange(PATHS) * horizon - 1, horizon)
    assert np.array_equal(passed_by(times, horizon), simulated.sum(axis=0))


def test_the_recursion_refuses_a_long_horizon(process):
    assert longest_horizon(process) == 5
    with pytest.raises(InputError, match="Monte Carlo"):
        exact_passage(process, process.observed(np.array([0])), Event((0.005, None)), 6)


@pytest.mark.parametrize("threshold", [0.5, 6.0, -3.0])
def test_passage_times_are_those_of_a_plain_sum(threshold):
    changes, starts, horizon = np.random.default_rng(0).standard_normal(1003), np.arange(-1, 1003), 50
    reached = (changes[start + 1 :][:horizon].cumsum() / threshold >= 1 for start in starts)
    expected = [own.argmax() + 1 if own.any() else horizon + 1 for own in reached]
    assert Event((threshold,)).times([changes], starts, horizon).tolist() == expected


def test_a_move_of_exactly_the_threshold_counts():
    changes = np.diff(np.log([300.0, 300, 700, 30_000, 100]))
    assert Event((np.log(100),)).times([changes], np.array([0]), 3).tolist() == [2]


def test_a_million_bars_match_the_markets_correlation_and_keep_their_volume_level(models, market):
    parameters = fit_process(models, coupling="bar", family="auto", volume_range=(-np.inf, np.inf), key=(0,)).parameters
    process, random = FittedProcess.build(models, parameters).process, np.random.default_rng(0)
    returns, volume = process.simulate(process.long_run(random), 1_000_000, random).values[:, 0]
    assert np.corrcoef(np.abs(returns), volume)[0, 1] == pytest.approx(
        np.corrcoef(np.abs(market[0]), market[1])[0, 1], abs=0.01
    )
    assert autocorrelation(volume, 1) == pytest.approx(autocorrelation(market[1], 1), abs=0.05)
    assert volume.cumsum().std() < 2 * market[1].cumsum().std()
