"""Synthetic bars among which some are shorter than the rest."""

import numpy as np
import pandas as pd
import pytest

from wismc_dist.market.sessions.shaping import Shaping, shape

ROW = np.arange(7800)


@pytest.mark.parametrize(
    ("fine", "said"),
    [
        (ROW >= 7700, "5min to 1min at 2024-01-29T14:20"),
        (ROW >= 7795, "5min to 1min at 2024-01-29T15:55"),
        (ROW < 60, "1min to 5min at 2024-01-02T10:30"),
        (ROW // 30 == 13, "5min to 1min at 2024-01-03T09:30"),
        (ROW % 1560 >= 1540, "5min to 1min at 2024-01-05T15:40"),
        ((ROW >= 7700) & (ROW % 7 != 3), "5min to 1min at 2024-01-29T14:20"),
    ],
)
def test_a_few_shorter_bars_are_refused_and_the_advice_mends_it(read, stock, fine, said):
    mixed = stock[fine | (ROW % 5 == 0)]
    assert said in (reason := read(mixed)[0].reason)
    assert "Give --bar 5min" in reason
    bars = shape(*read(mixed, bar="5min"), Shaping(bar="5min"))
    expected = mixed.groupby(mixed["time"].dt.floor("5min")).agg({"close": "last", "volume": "sum"})
    assert (bars.price.tolist(), bars.volume.tolist()) == (expected["close"].tolist(), expected["volume"].tolist())


def test_a_short_first_bar_of_each_session_is_no_change(read, stock):
    (bars,) = read(stock[(stock["time"].dt.minute == 0) | (ROW % 390 == 0)])
    assert (len(bars), bars.length) == (140, pd.Timedelta("30min").value)
