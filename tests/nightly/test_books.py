"""A nightly job with positions."""

import html

import pandas as pd
import pytest

import wismc_dist
from tests.nightly.conftest import DATES
from wismc_dist.market.synthetic import synthetic_stock


def hold(nights, text):
    (nights.job.parent / "book.csv").write_text(f"book,symbol,value\n{text}")
    nights.set(positions="book.csv", window=11)


def move(symbol, first, last):
    closes = synthetic_stock(symbol, 40)["close"]
    return closes[390 * last - 1] / closes[390 * first - 1] - 1


def statuses(nights):
    return pd.read_csv(nights.out / "book_risk.csv").set_index("book")["status"].to_dict()


def page(nights):
    return html.unescape((nights.out / "morning.html").read_text())


def test_a_book_is_scored_on_the_positions_that_were_then_held(nights):
    hold(nights, "x,A,1000000\nx,B,-500000\n")
    nights.night(11, "AB")
    hold(nights, "x,A,-7\n")
    nights.night(12, "AB")
    first, second = wismc_dist.refit_history(nights.out, books=True).itertuples()
    assert first.profit == pytest.approx(1e6 * move("A", 11, 12) - 5e5 * move("B", 11, 12))
    assert (first.gross, second.gross, second.ends[:10]) == (1.5e6, 7, DATES[12])
    assert f"{first.var_99:,.0f} at 99%" in page(nights)
    assert statuses(nights) == {"x": "fresh"}
    assert pd.read_csv(nights.out / "book_history.csv")["profit"][0] == pytest.approx(first.profit)


@pytest.mark.slow
def test_stale_and_failed_members_are_named_and_set_the_status(nights):
    hold(nights, "x,A,1000\nx,B,1000\ny,A,1000\n")
    nights.night(11, "AB")
    hold(nights, "x,A,1000\nx,B,1000\ny,A,1000\nz,NEW,1\n")
    nights.deliver("A", 11, 12)
    done = nights.refit(3, as_of=DATES[11])
    assert statuses(nights) == {"x": "stale", "y": "fresh", "z": "failed"}
    for text in "It holds B, whose bars are stale.", "holds NEW, of which there is no model":
        assert text in done.err
        assert text in page(nights)
    assert f"The forecast of the book x from {DATES[10]} is not scored yet" in page(nights)

    hold(nights, "x,A,1000\nx,B,1000\n")
    nights.deliver("B", 11, 12)
    nights.refit(as_of=DATES[11])
    history = wismc_dist.refit_history(nights.out, books=True)
    assert history["profit"][0] == pytest.approx(1000 * (move("A", 11, 12) + move("B", 11, 12)))
    assert history["book"].tolist() == ["x", "y", "x"]  # the mended file withdrew tonight's y

    hold(nights, "x,A,5\nnew,A,5\n")  # after the session, which brought no bars
    nights.refit(3, as_of=DATES[12])
    assert wismc_dist.refit_history(nights.out, books=True).equals(history)


@pytest.mark.slow
def test_a_day_of_filler_bars_is_stale_and_is_no_outcome_of_zero(nights):
    hold(nights, "x,A,1000\nx,B,1000\n")
    nights.night(11, "AB")
    last_price = synthetic_stock("B", 40)["close"][11 * 390 - 1]
    nights.deliver("A", 11, 12)
    nights.deliver("B", 11, 12, change=lambda bars: bars.assign(close=last_price, volume=0))
    assert "It holds B, whose bars are stale" in nights.refit(3, as_of=DATES[11]).err
    nights.night(13, "AB")
    first = wismc_dist.refit_history(nights.out, books=True)["profit"][0]
    assert first == pytest.approx(1000 * (move("A", 11, 12) + move("B", 11, 13)))


@pytest.mark.slow
def test_faults_cost_nothing_that_is_stored(nights):
    hold(nights, "x,A,1000\n")
    nights.night(11)
    hold(nights, "x,A,much\n")
    nights.deliver("A", 11, 12)
    assert "book.csv, line 2" in nights.refit(3, as_of=DATES[11]).err
    assert statuses(nights) == {"positions": "failed"}
    assert pd.read_csv(nights.out / "forecasts.csv")["status"].tolist() == ["fresh"]
    assert wismc_dist.refit_history(nights.out, books=True)["profit"][0] == pytest.approx(1000 * move("A", 11, 12))

    nights.set(positions="book.csv", window=11, splits="none.csv")
    nights.refit(2, as_of=DATES[11])
    assert statuses(nights) == {"x": "stale"}

    hold(nights, "x,A,1000\n")
    (record := nights.out / "books.zarr" / DATES[10] / "zarr.json").write_text("{")
    nights.refit(as_of=DATES[11])
    assert f"{DATES[10]} is damaged" in page(nights)
    assert record.read_text() == "{"

    nights.set(window=11, forecast=["close"])
    nights.refit(as_of=DATES[11])
    assert not (nights.out / "book_risk.csv").exists()
    assert (nights.out / "book_history.csv").exists()
