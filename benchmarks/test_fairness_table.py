"""The table of how often a backtest's tests are wrong, against its bounds. ``make test-tables`` runs this."""

import pytest

from benchmarks import fairness


@pytest.mark.parametrize("days", fairness.DAYS)
@pytest.mark.parametrize("horizon", fairness.HORIZONS)
def test_each_test_has_its_size_or_declines(horizon: str, days: int) -> None:
    """Each test rejects a right model about one time in twenty, or gives no p-value."""
    found = fairness.rates(fairness.HORIZONS[horizon], days, backtests=2000)
    assert {name: rate for name, rate in found.items() if not (rate.declines or 0.02 <= rate.rejected <= 0.08)} == {}
