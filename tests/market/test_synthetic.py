import numpy as np
import pytest

from wismc_dist import InputError, synthetic_market


def test_a_synthetic_market_has_its_correlation_over_any_horizon():
    truth = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
    prices = np.log(synthetic_market(3, 250, truth).pivot(index="time", columns="symbol", values="close"))
    for bars, tolerance in (1, 0.03), (30, 0.05), (390, 0.15):
        assert prices[::bars].diff().corr().to_numpy() == pytest.approx(truth, abs=tolerance)


@pytest.mark.parametrize("correlation", [1.1, -0.6, np.nan, np.eye(2), [[1, 1, 0], [1, 1, 1], [0, 1, 1]]])
def test_an_impossible_correlation_is_refused(correlation):
    with pytest.raises(InputError, match="No 3 stocks can have that correlation"):
        synthetic_market(3, 1, correlation)
