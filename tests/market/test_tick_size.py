"""Finding the tick of some prices."""

import numpy as np
import pytest

from wismc_dist.market.bars import MINUTE, Bars
from wismc_dist.market.ticks import in_money, tick_of


def bars_of(prices):
    return Bars("X", np.arange(len(prices)) * MINUTE, None, np.asarray(prices, float), None, MINUTE)


def walk(first, steps=3):
    return first + np.random.default_rng(0).integers(-steps, steps + 1, 8000).cumsum()


@pytest.mark.parametrize("tick", [1e-8, 1e-5, 0.005, 0.01, 0.02, 0.05, 1 / 64, 0.25, 0.5, 1, 25, 100])
@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_usual_tick_is_found_and_written_exactly(tick, precision):
    prices = in_money(walk(20_000) * 1.0, tick)
    assert tick_of(bars_of(prices.astype(precision))) == tick
    assert prices.tolist() == [float(f"{price:.8f}") for price in prices]


def test_a_price_that_moves_by_single_ticks():
    assert tick_of(bars_of(np.tile([4.48, 4.47, 4.48, 4.49], 100))) == 0.01


def test_a_few_prints_between_the_steps_do_not_count():
    prices, random = walk(10_000) / 100, np.random.default_rng(1)
    between = random.integers(1, 100, len(prices)) / 10_000 * (random.random(len(prices)) < 0.2)
    assert tick_of(bars_of(prices + between)) == 0.01


def test_the_latest_tick_counts_and_adjusted_or_still_prices_have_none():
    assert tick_of(bars_of(np.append(walk(2000) * 0.2, walk(1200) * 0.5))) == 0.5
    assert tick_of(bars_of(walk(10_000) / 100 / np.pi)) is None
    assert tick_of(bars_of(np.full(100, 5.0))) is None
