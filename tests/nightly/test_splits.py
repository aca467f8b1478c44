"""A nightly job keeps its bars as they came, so that a split may be listed late."""

import pytest

import wismc_dist
from tests.nightly.conftest import DATES


@pytest.mark.slow
def test_a_split_that_is_listed_a_night_late_adjusts_the_whole_window(nights):
    def in_old_shares(bars):
        return bars.assign(close=4 * bars["close"], volume=bars["volume"] / 4)

    def moves():
        return wismc_dist.open_run(nights.out).fit().filter()["log_return"].abs()

    nights.deliver("A", 0, 5, change=in_old_shares)
    nights.deliver("A", 5, 6)
    assert "likely 4-for-1 split" in " ".join(nights.refit().err.split())
    assert moves().max() > 1
    (nights.job.parent / "splits.csv").write_text(f"symbol,date,ratio\nA,{DATES[5]},4")
    nights.set(splits="splits.csv")
    assert "likely" not in nights.refit().err
    assert moves().max() < 0.03
    nights.refit()
    assert nights.runs()[-1].endswith("0002")
