"""``wismc risk``, and its graph."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

from tests.portfolio.conftest import BOOK, days_of, without
from wismc_dist.errors import StoreError
from wismc_dist.market.panel import DayGrid, PanelClock
from wismc_dist.model.portfolio.correlation import Estimator, Moments
from wismc_dist.portfolio.stored_panel import StoredPanel, blocks_of
from wismc_dist.runtime.graph import run_flows, run_here
from wismc_dist.runtime.progress import Progress
from wismc_dist.storage.location import Location

FIGURES = ["volatility", "var_95", "es_95", "var_99", "es_99", "error_var_99"]


@pytest.fixture
def books(tmp_path):
    (file := tmp_path / "books.csv").write_text(
        'book;symbol;value\nx;A;$4,000,000\nx;B;"(3,000,000)"\nx;C;1e6\n=y;A;5\n'
    )
    return file


def test_the_command_gives_pythons_figures(run, after, books, wismc, tmp_path):
    later = without(days_of(after, 0, 1.2), "B", 1)
    later.to_csv(tmp_path / "later.csv", index=False)
    done = wismc(
        "risk", run.path, tmp_path / "later.csv", "--positions", books, "--horizon=close,30", "--out", tmp_path
    )
    universe = run.universe(BOOK).update(later)
    expected = universe.risk(books, horizon=["close", 30])
    written = pd.read_csv(tmp_path / "risk.csv")
    assert done.status == 0
    assert written["book"].tolist() == ["x", "x", "'=y", "'=y"]
    assert_frame_equal(written[FIGURES], expected[FIGURES])
    parts = pd.read_csv(tmp_path / "contributions.csv").groupby(["book", "horizon_name"], sort=False)["es_99"].sum()
    assert parts.to_numpy() == pytest.approx(expected["es_99"])
    assert f"{expected['var_99'][0]:,.0f}" in done.out
    assert f"± {expected['error_var_99'][0]:,.0f}" in done.out
    assert "no trade in B after 2024-02-29 15:59" in done.err
    page = (tmp_path / "risk.html").read_text()
    assert [page.count(f'aria-label="{title}') for title in ("Profit", "Contributions", "Correlations")] == [4, 4, 2]


def test_a_stress_as_json_and_a_book_that_fails_alone(run, books, wismc):
    books.write_text(books.read_text() + "z;E;1\n")
    done = wismc("risk", run.path, "--positions", books, "--stress", "D=-2%", "--json", "--workers=1")
    document = json.loads(done.out)
    assert done.status == 3
    assert "holds E, of which there is no model" in document["failures"][0]["reason"]
    assert [own["stress"] for own in document["risk"]] == ["D=-2%"] * 2
    assert document["risk"][0]["var_99"] == pytest.approx(run.universe().stress(BOOK, {"D": -0.02})["var_99"][0])


def test_bad_new_bars_fail_only_the_books_that_hold_the_stock(run, bars, books, wismc, tmp_path):
    revised = days_of(bars[bars["symbol"] == "B"], 41, 43).assign(close=lambda own: own["close"] + 1)
    revised.to_csv(tmp_path / "B.csv", index=False)
    done = wismc("risk", run.path, tmp_path / "B.csv", "--positions", books, "--horizon=30")
    assert done.status == 3
    assert "Failed: x: Its risk is unknown, because B failed" in done.err
    assert "Contributions: =y" in done.out


@pytest.mark.parametrize(
    ("positions", "flags", "message"),
    [
        ("symbol,value\nE,1\n", [], "books.csv: The book holds E, of which there is no model"),
        ("symbol,value\nA,1\n", ["--stress=A=10"], "such as -10%"),
        ("symbol,value\nA,1\n", ["--stress=A"], "as in GS=-10%"),
        ("symbol,value\nA,1\n", ["--out=."], "risk.csv holds something else"),
        ("symbol,value\nA,1\n", ["D.csv"], "None of the new bars are of A"),
        ("symbol,value\n" + "".join(f"S{at},1\n" for at in range(2001)), [], "at most 2,000"),
    ],
    ids=range(6),
)
def test_refusals(run, after, books, wismc, tmp_path, monkeypatch, positions, flags, message):
    monkeypatch.chdir(tmp_path)
    books.write_text(positions)
    (tmp_path / "risk.csv").write_text("my own notes")
    after[after["symbol"] == "D"][:30].to_csv("D.csv", index=False)
    done = wismc("risk", run.path, "--positions", books, *flags)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.slow
def test_held_stocks_that_are_all_behind_the_run_are_named(bars, calibrate, books, wismc):
    cell = {"states": 3, "decay": 0.9, "levels": 3, "series": "returns"}
    run = calibrate(without(without(bars[bars["symbol"] < "D"], "B", 49), "C", 43), **cell)
    for symbol, status, date in ("B", 0, "2024-03-08"), ("C", 2, "2024-02-29"):
        books.write_text(f"symbol,value\n{symbol},1\n")
        done = wismc("risk", run.path, "--positions", books)
        assert done.status == status
        assert f"The bars of {symbol} end on {date}, and those of A on 2024-03-11" in done.err


@pytest.mark.slow
def test_the_workers_do_not_matter(run, books, wismc):
    flags = ["--workers=1"], ["--workers=2", "--processes"]
    one, other = (wismc("risk", run.path, "--positions", books, "--json", *own).out for own in flags)
    assert json.loads(one)["risk"]
    assert one == other


def test_the_stored_panel_gives_the_correlation_of_the_whole(client, tmp_path):
    days, width, stocks, random = 7, 700, 35, np.random.default_rng(0)
    levels = (random.standard_normal((days, width, stocks)) + random.standard_normal((days, width, 1))).cumsum(axis=1)
    levels = np.where(random.random(levels.shape) < 0.2, np.nan, levels).astype(np.float32)
    clock = PanelClock(DayGrid(np.arange(width), 1), np.arange(days))
    panel = StoredPanel.create(Location.of(tmp_path / "levels"), clock, stocks)
    for columns in blocks_of(stocks, panel.array.chunks[1]):
        panel.array.write(columns, levels.reshape(-1, stocks)[:, columns])
    estimator, rows = Estimator(span=30, bars_a_day=width), 6 * width + 100
    (found,) = run_flows(client, [panel.correlation_flow(estimator, rows)], Progress())
    assert found == pytest.approx(estimator.advanced(Moments(), rows, lambda some: levels[some]).correlation())

    (tmp_path / "zarr.json").write_text('{"zarr_format": 3, "node_type": "group"}')
    stored = xr.open_zarr(tmp_path, consolidated=False)["levels"]
    assert (stored.dims, stored.encoding["chunks"]) == (("time", "symbol"), (1400, 2))
    (tmp_path / "levels" / "c.1.1").unlink()
    with pytest.raises(StoreError, match="has gone"):
        run_here(panel.correlation_flow(estimator, rows))
