"""The longest tables of ``docs/accuracy.md``, against their targets. ``make test-tables`` runs this."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import books, choice, data, forecasts, markets, panels, realism

pytestmark = pytest.mark.skipif(not data.REAL.is_dir(), reason="It needs real data.")
# Of the forecasts' medians, in the order of their columns.
BOUNDS = (None, 1.02), (None, None), (0.7, 1.4), (4, 6), (2, 8), (None, 0.7), (85, 95), (None, 0.95)


def test_simulated_days_pass_for_real_ones(tmp_path: Path) -> None:
    """Simulated days keep the daily memory, and a classifier seldom tells them from real ones."""
    runs = {symbol: realism.calibrated(symbol, tmp_path / symbol) for symbol in realism.SYMBOLS}
    for flags, accuracy in ((), 0.72), (("--together",), 0.62):
        found = [realism.measure(symbol, run, *flags) for symbol, run in runs.items()]
        assert (np.median([np.abs(own.model - own.market) for own in found], axis=0) <= [0.06, 0.08, 0.12]).all()
        assert [own.deviation for own in found] == pytest.approx([1] * len(found), abs=0.15)
        assert np.median([own.accuracy for own in found]) <= accuracy


def test_simulated_markets_move_together_and_can_be_traded(tmp_path: Path) -> None:
    """The ties are near the market's, no day copies its donor, and most stocks' bars and rules are the market's."""
    runs = {panel: markets.calibrated(panel, tmp_path / panel) for panel in data.PANELS}
    ties, stocks = markets.tables(runs)
    assert (
        markets.gaps(ties).loc[["together", "together, ohlc"], :"nights"] <= [0.02, 0.03, 0.1, 0.05, 0.15, 0.15]
    ).all(axis=None)
    exact, with_bars = (stocks.xs(way, level=1) for way in ("together", "together, ohlc"))
    assert markets.counts(exact)["rules"] >= 0.9 * len(exact)
    assert markets.counts(with_bars)["both"] >= 0.8 * len(with_bars)
    small_ticks = with_bars[with_bars["zeros"] <= markets.LARGE_TICKS]  # on their ticks, the others fall short
    assert markets.counts(small_ticks)["rules"] >= 0.9 * len(small_ticks)
    likeness = pd.concat([markets.donor_likeness(run, panel) for panel, run in runs.items()])
    assert (likeness[["returns", "sizes"]].abs() < [0.05, 0.4]).all(axis=None)


def test_the_seed_does_not_choose_the_cell() -> None:
    """The cells of three seeds are as good as each other, and the headline has a small error."""
    medians = choice.across_seeds().groupby("series").median(numeric_only=True)
    assert (medians["spread"] <= 1).all()
    assert (medians["error"] <= 0.7).all()


def test_the_paths_come_near_the_noise_floor() -> None:
    """On nse, whose returns are among the hardest."""
    assert choice.over_the_floor()["ratio"].median() <= 1.6


def test_forecasts_stand_up_to_the_standard_models(tmp_path: Path) -> None:
    """The medians are within their bounds, and no series is far behind component GARCH."""
    found = pd.DataFrame([forecasts.measure(symbol, tmp_path / symbol) for symbol in forecasts.SYMBOLS])
    for median, (least, most) in zip(found.median(), BOUNDS, strict=True):
        assert (least or 0) <= median <= (most or np.inf)
    assert found.iloc[:, 0].max() <= 1.1


def test_the_var_holds_from_close_to_close(tmp_path: Path) -> None:
    """Both tails have about their share of exceptions, and the loss is below filtered historical simulation's."""
    table = panels.close_table(
        {panel: panels.walked(panel, tmp_path / panel, horizon="close") for panel in data.PANELS}
    )
    rates = table[["99% long", "99% short"]]
    assert rates.loc["all"].between(0.7, 1.5).all()
    assert (rates.loc[list(data.PANELS)] <= 2).all(axis=None)
    assert table["FHS"][list(data.PANELS)].mean() <= 0.96


def test_the_panels_half_hours(tmp_path: Path) -> None:
    """The variance is clearly sharper than component GARCH's, and the opening half hour keeps to its band."""
    table = panels.half_hour_table(tmp_path)
    assert table["GARCH"]["mean"] <= 0.925
    assert table["opening"].between(3, 7).all()


def test_books_over_30_bars(tmp_path: Path) -> None:
    """The loss is about the book's own GARCH's and below the DCC's, and each kind has its share of exceptions."""
    table = books.book_table({panel: books.walked(panel, "30", tmp_path / panel) for panel in data.PANELS})
    assert table["GARCH"]["all"] <= 1.01
    assert table["DCC"]["all"] < 1
    assert table["99% loss"][list(books.KINDS)].between(0.7, 1.4).all()


def test_books_from_close_to_close(tmp_path: Path) -> None:
    """The loss is below filtered historical simulation's."""
    table = books.book_table({panel: books.walked(panel, "close", tmp_path / panel) for panel in data.PANELS})
    assert table["FHS"]["all"] <= 0.98
