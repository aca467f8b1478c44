"""A nightly job keeps its bars as they came, so that a split may be listed late."""

import pandas as pd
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


@pytest.mark.slow
def test_a_damaged_store_and_a_bad_list_leave_no_wrong_figure(nights):
    splits = nights.job.parent / "splits.csv"
    splits.write_text(f"symbol,date,ratio\nA,{DATES[3]},4")
    nights.set(splits="splits.csv", forecast="30")
    nights.deliver("A", 0, 3, change=lambda bars: bars.assign(close=4 * bars["close"]))
    nights.deliver("A", 3, 5)
    nights.refit(as_of=DATES[4])
    next(file for file in nights.out.glob("market.zarr/symbols/*/*/price/c*") if file.is_file()).write_bytes(b"damaged")
    nights.deliver("A", 5, 6)
    assert "restored" in nights.refit(as_of=DATES[5]).err
    assert wismc_dist.open_run(nights.out).fit().filter()["log_return"].abs().max() < 0.03

    splits.write_text("symbol,date,ratio\nB,soon,2")
    assert "line 2" in nights.refit(status=2, as_of=DATES[6]).err
    assert pd.read_csv(nights.out / "forecasts.csv")["status"].tolist() == ["stale"]


@pytest.mark.slow
def test_volume_is_compared_in_the_same_shares(nights):
    (nights.job.parent / "splits.csv").write_text(f"symbol,date,ratio\nA,{DATES[5]},4")
    nights.set(splits="splits.csv", forecast="30")
    nights.deliver("A", 0, 5, change=lambda bars: bars.assign(close=4 * bars["close"], volume=bars["volume"] / 4))
    nights.refit(as_of=DATES[4])
    nights.night(6)
    traded = wismc_dist.synthetic_stock("A", 40)["volume"][5 * 390 + 1 :][:30].sum()
    assert wismc_dist.refit_history(nights.out, forecasts=True)["realised_volume"][0] == pytest.approx(traded / 4)
    assert "in the new shares of the 4-for-1 split" in (nights.out / "morning.html").read_text()
