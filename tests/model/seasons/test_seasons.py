import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.model.seasons import oracle
from tests.model.seasons.oracle import SLOTS, TRUTH
from wismc_dist.model.compiled.season_tables import LEVEL, SIZE
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.model.seasons.fitting import fit_seasons
from wismc_dist.model.seasons.profiles import profile_of

DAYS = oracle.known_days(60)


@pytest.fixture(scope="module")
def seasons():
    return fit_seasons(DAYS, SLOTS)


def test_known_profiles_and_regressions_come_back():
    found = fit_seasons(oracle.known_days(3000), SLOTS)
    size, volume = found.profiles[SIZE, 1:] / TRUTH.size_profile[1:], found.profiles[LEVEL] - TRUTH.volume_profile
    assert size / size.mean() == pytest.approx(1, abs=0.05)
    assert volume[1:] - volume[1:].mean() == pytest.approx(0, abs=0.04)
    assert found.persistence[SIZE] == pytest.approx(TRUTH.size_weights, abs=0.06)
    assert found.persistence[LEVEL] == pytest.approx(TRUTH.level_weights, abs=0.06)
    assert found.activity[1:] == pytest.approx(TRUTH.activity, abs=0.05)
    assert found.level_on_size == pytest.approx(0, abs=0.06)
    assert found.noise_on_level == pytest.approx(0, abs=0.03)


def test_adjusting_follows_the_equations(seasons):
    found, (y, w) = adjust(seasons, DAYS), oracle.adjusted(seasons, DAYS)
    np.testing.assert_allclose(found.series["returns"], y)
    np.testing.assert_allclose(found.series["volume"].cumsum(), w, atol=1e-9)


@given(st.integers(1, len(DAYS.log_return) - 1))
def test_adjusting_in_two_parts_is_adjusting_at_once(seasons, cut):
    whole, first = adjust(seasons, DAYS), adjust(seasons, DAYS.take(slice(cut)))
    second = adjust(seasons, DAYS.take(slice(cut, None)), first.memory)
    for name in "returns", "residual":
        np.testing.assert_allclose(np.append(getattr(first, name), getattr(second, name)), getattr(whole, name))


def test_a_profile_loses_its_noise_and_keeps_its_spikes():
    time = np.arange(390)
    truth, slot = 1 + np.exp(-time / 40) + 0.8 * np.isin(time, [150, 389]), np.tile(time, 250)
    values = truth[slot] + np.random.default_rng(0).standard_normal(len(slot))
    found, raw = profile_of(slot, values, 390), values.reshape(-1, 390).mean(axis=0)
    assert np.std(found - truth) < 0.5 * np.std(raw - truth)
    assert found[[149, 150, 151, 388, 389]] == pytest.approx(truth[[149, 150, 151, 388, 389]], abs=0.15)


def test_a_trend_does_not_make_a_regression_explode():
    rising = DAYS._replace(
        log_return=DAYS.log_return * 1.1**DAYS.schedule.day, volume=DAYS.volume * 1.1**DAYS.schedule.day
    )
    weights = fit_seasons(rising, SLOTS).persistence
    assert (weights >= 0).all()
    assert (weights.sum(axis=1) < 0.971).all()
