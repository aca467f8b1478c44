import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

from wismc_dist import InputError


def test_the_fit_sees_only_the_earlier_days(calibrate, stock):
    held, alone = calibrate(stock, holdout=0.25), calibrate(stock[: 15 * 390], "alone")
    assert held.grid.equals(alone.grid)
    assert np.array_equal(held.model().states.edges, alone.model().states.edges)
    assert held.joint().parameter == alone.joint().parameter

    sizes = np.log(stock["close"]).groupby(stock["time"].dt.date).diff().dropna().abs()
    earlier, later = (acf(part, nlags=20)[1:] for part in (sizes[: 15 * 389], sizes[15 * 389 :]))
    scored, result = np.abs(later) > 1.96 / np.sqrt(5 * 389), held.best.iloc[0]
    assert result["holdout_mape_training_acf"] == pytest.approx(100 * np.abs(earlier / later - 1)[scored].mean())
    assert result["holdout_mape"] < result["holdout_mape_semi_markov"]


def test_a_holdout_needs_enough_days(calibrate, stock):
    with pytest.raises(InputError, match="Too few bars"):
        calibrate(stock[:390], holdout=0.2)
