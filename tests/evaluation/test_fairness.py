"""The backtest's tests reject synthetic models that are right, or equally good, about one time in twenty."""

import pytest

from benchmarks import fairness


def test_no_test_rejects_too_often_on_twenty_days():
    found = fairness.rates(fairness.BARS_A_DAY, 20, backtests=400)
    assert not found["Diebold-Mariano, QLIKE"].declines
    assert all(rate.declines or rate.rejected <= 0.08 for rate in found.values())


@pytest.mark.parametrize("var_share", [1.0, 0.8])
def test_an_es_that_is_a_fifth_too_low_is_found(var_share):
    assert fairness.power(1000, var_share, 0.8, backtests=200) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("panel", fairness.PANELS, ids=str)
def test_the_pooled_test_has_its_size_on_stocks_that_fall_together(panel):
    assert 0.02 <= fairness.pooled_rates(panel, backtests=1000)["pooled"].rejected <= 0.08


def test_the_pooled_test_passes_what_a_binomial_one_would_not_and_finds_a_doubled_rate():
    panel = fairness.Panel(50, correlation=0.4, days=250)
    right = fairness.pooled_rates(panel, backtests=200)
    assert right["pooled"].rejected <= 0.08 < 0.15 < right["binomial"].rejected
    assert fairness.pooled_rates(panel, backtests=50, times=2)["pooled"].rejected > 0.75
