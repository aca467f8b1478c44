import numpy as np
import pandas as pd
import pytest

from wismc_dist.market.sessions.shaping import Shaping
from wismc_dist.market.sessions.window import windowed
from wismc_dist.market.store import MarketStore
from wismc_dist.storage.location import Location


@pytest.fixture
def ingest(wismc, tmp_path):
    """Ingest some bars, and return the outcome with the store's one source."""

    def call(bars, *flags):
        bars.to_csv(tmp_path / "A.csv", index=False)
        done = wismc("ingest", tmp_path / "A.csv", "--store", tmp_path / "store", *flags)
        return done, *MarketStore.open(Location.of(tmp_path / "store")).sources()

    return call


def test_new_bars_are_added_and_revised_ones_replace_the_stored(ingest, stock):
    ingest(stock[:500])
    revised = stock[400:900].assign(close=7.0)
    _, source = ingest(revised)
    assert np.array_equal(source.load().price, [*stock["close"][:400], *revised["close"]])
    assert ingest(revised)[1] == source
    assert ingest(revised, "--replace")[1].bars == 500


def test_one_new_daily_bar_is_added(ingest):
    daily = pd.DataFrame({"date": pd.bdate_range("2024-01-01", periods=31), "close": np.arange(1.0, 32)})
    ingest(daily[:30])
    assert ingest(daily[30:])[1].bars == 31


def test_unlike_bars_are_refused_and_the_stored_ones_kept(ingest, stock):
    _, before = ingest(stock)
    done, after = ingest(stock, "--bar=5min")
    assert (done.status, after) == (2, before)
    assert "unlike those in" in done.err


def test_the_window_holds_complete_days_and_ignores_an_incomplete_one(ingest, stock):
    whole, day = windowed(ingest(stock[: 10 * 390])[1], Shaping(), 4)[:2]
    assert (day, len(whole.load()), whole.load().stamp(0)) == ("2024-01-15", 4 * 390, "2024-01-10T09:30:00")
    assert windowed(ingest(stock[: 10 * 390 + 200])[1], Shaping(), 4)[0].digest == whole.digest
