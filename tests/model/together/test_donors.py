"""The tours of donor days, and their shuffles."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wismc_dist.model.together.donors import Donors
from wismc_dist.model.together.shuffle import draw_numbers, shuffled

SEEDS = st.integers(0, 2**32)


def seasons_of_volatility(days):
    return np.sin(np.arange(days) / 30) + np.random.default_rng(0).normal(0, 0.1, days)


@given(st.integers(10, 400), SEEDS, st.booleans())
def test_a_tour_holds_each_day_once(days, seed, flat):
    random = np.random.default_rng(seed)
    donors = Donors.of(np.zeros(days) if flat else random.normal(size=days), days)
    tour = donors.tour(first := donors.first(False, random), random)
    assert tour[0] == first
    assert sorted(tour) == list(range(days))


def test_about_one_day_in_ten_jumps_and_lands_on_a_like_market():
    sizes, random = seasons_of_volatility(1000), np.random.default_rng(1)
    donors = Donors.of(sizes, len(sizes))
    tours = np.array([donors.tour(0, random) for _ in range(20)])
    jumps = np.diff(tours) != 1
    assert 0.08 < jumps.mean() < 0.15
    assert np.abs(np.diff(sizes[tours])[jumps]).mean() < 0.25 * np.abs(sizes - random.permutation(sizes)).mean()


def test_a_path_from_today_begins_on_a_day_like_today():
    sizes = seasons_of_volatility(800)  # the donors end in a lull, and the later days at a peak
    donors, random = Donors.of(sizes, 705), np.random.default_rng(2)
    firsts = [donors.first(True, random) for _ in range(50)]
    assert sizes[704] < -0.7 < 0.7 < sizes[firsts].mean()


@given(st.integers(1, 1500), SEEDS)
def test_a_shuffle_keeps_each_bar_within_its_third(width, seed):
    bars, signs = shuffled(draw_numbers(4, np.random.default_rng(seed)), width)
    assert np.array_equal(np.sort(bars), np.tile(np.arange(width), (4, 1)))
    assert np.abs(bars - np.arange(width)).max() <= width / 3 + 1
    assert set(signs.ravel()) <= {-1, 1}


def test_hardly_a_bar_stays_in_its_place_and_each_is_mirrored_half_of_the_time():
    bars, signs = shuffled(draw_numbers(4000, np.random.default_rng(0)), 390)
    assert (bars == np.arange(390)).mean() < 0.015
    assert np.abs(signs.mean(axis=0)).max() < 0.05
