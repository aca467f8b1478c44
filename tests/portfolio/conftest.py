import numpy as np
import pytest

import wismc_dist
from wismc_dist.market.synthetic import BARS_A_DAY

TRUTH = np.array([[1, 0.8, 0.3, -0.2], [0.8, 1, 0.3, -0.2], [0.3, 0.3, 1, 0], [-0.2, -0.2, 0, 1]])
BOOK = {"A": 4e6, "B": -3e6, "C": 1e6}
FITTED_DAYS = 42


def fit(bars, **options):
    return wismc_dist.fit_universe(bars, states=5, levels=5, series="returns", **options)


def days_of(bars, first, stop=None):
    """Cut by trading days, which may be fractions."""
    times = np.unique(bars["time"])[round(first * BARS_A_DAY) : stop and round(stop * BARS_A_DAY)]
    return bars[bars["time"].between(times[0], times[-1])]


def without(bars, symbol, first, stop=None):
    gap = days_of(bars, first, stop)
    return bars.drop(gap.index[gap["symbol"] == symbol])


@pytest.fixture(scope="session")
def bars():
    return wismc_dist.synthetic_market(list("ABCD"), FITTED_DAYS + 8, TRUTH)


@pytest.fixture(scope="session")
def universe(bars):
    return fit(days_of(bars, 0, FITTED_DAYS))


@pytest.fixture(scope="session")
def after(bars):
    return days_of(bars, FITTED_DAYS)


@pytest.fixture(scope="session")
def run(bars, client, tmp_path_factory):
    """A finished run of the same days, which no test may change."""
    options = {"states": 5, "decay": 0.96, "levels": 5, "replications": 2, "fresh": 2, "series": "returns"}
    folder = tmp_path_factory.mktemp("market")
    return wismc_dist.calibrate(days_of(bars, 0, FITTED_DAYS), folder, client=client, seasonal=True, **options)
