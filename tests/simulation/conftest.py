import numpy as np
import pandas as pd
import pytest

import wismc_dist
from tests.ranged import ranged

TRUTH = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
CELL = {"states": 5, "decay": 0.95, "levels": 5}
DAYS = 45


def by_symbol(days, column):
    """Set the stocks side by side."""
    return days.pivot(index=[name for name in ("path", "time") if name in days], columns="symbol", values=column)


def assert_valid_bars(days):
    assert (days["low"] > 0).all()
    assert (days["low"] <= days[["open", "close"]].min(axis=1)).all()
    assert (days["high"] >= days[["open", "close"]].max(axis=1)).all()
    assert days["close"].equals(days["price"])


@pytest.fixture(scope="session")
def three():
    """Three stocks with ranges and a known correlation."""
    bars = wismc_dist.synthetic_market({"A": 100.0, "B": 40.0, "C": 250.0}, DAYS, TRUTH)
    return pd.concat([ranged(own) for _, own in bars.groupby("symbol")], ignore_index=True)


@pytest.fixture(scope="session")
def trio(three, client, tmp_path_factory):
    """Their finished run, which no test may change."""
    folder = tmp_path_factory.mktemp("trio")
    return wismc_dist.calibrate(three, folder, client=client, seasonal=True, replications=2, fresh=2, **CELL)
