"""The report in headless Chromium."""

import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from wismc_dist.market.synthetic import synthetic_stock
from wismc_dist.nightly.book_history import BookHistory, Published
from wismc_dist.nightly.books import BooksTonight
from wismc_dist.nightly.last_outcomes import LookBack, Outcome
from wismc_dist.nightly.morning import Morning, SymbolMorning
from wismc_dist.report.morning_page import morning_page
from wismc_dist.runs.forecast_figures import Forecast
from wismc_dist.runs.results import Results
from wismc_dist.storage.location import Location

pytestmark = pytest.mark.slow
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Only a table's own scrolling box may hold something wider than the page, and only on a narrow screen.
OVERFLOWING = """() => [...document.querySelectorAll("main *:not(svg *)")]
    .filter(element => innerWidth > 760 || !element.closest(".scroll > *"))
    .filter(element => element.getBoundingClientRect().right > innerWidth + 0.5).map(element => element.tagName)"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


def opened(browser, file):
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    for width in 400, 1280:
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(Path(file).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OVERFLOWING) == []
    return page, faults


@pytest.mark.parametrize(("run", "figures"), [("finished", 18), ("seasonal", 26)])
def test_a_report_of_one_stock(browser, request, run, figures):
    page, faults = opened(browser, Path(request.getfixturevalue(run).path, "report.html"))
    assert page.locator("figure > svg").count() == figures
    assert not faults


def test_a_batch_sorts_and_links_to_its_pages(browser, calibrate):
    symbols = [*"ABCDEF", "<img src=x onerror=alert(1)>" + "W" * 40]
    run = calibrate([synthetic_stock(symbol, 3) for symbol in symbols], series="returns", holdout=0.3)
    page, faults = opened(browser, Path(run.path, "report.html"))
    for descending in False, True:
        page.get_by_role("button", name="MAPE").first.click()
        order = run.best.sort_values("mape", ascending=not descending)["symbol"].tolist()
        assert page.locator("tbody th").all_inner_texts() == order
    page.get_by_role("link", name=symbols[-1]).click()
    assert page.locator("article h2").inner_text() == symbols[-1]
    assert not faults + opened(browser, page.url.removeprefix("file://"))[1]


def test_a_morning_page_of_500_symbols_fits_sorts_and_expires(browser, finished, tmp_path):
    def symbol(number):
        name, var = f"S{number:03}", 0.01 + (number * 37 % 500) / 1e4
        if number % 100 == 7:
            return SymbolMorning(symbol=name + "<b>" + "W" * 40, status="failed", reason="/a/long/path" * 20)
        row = {"symbol": name, "time": "2024-01-08T15:59:00", "horizon": 390, "closes": 1, "nights_included": 1}
        row |= {"var_95": var, "es_95": var, "var_99": 2 * var, "es_99": 3 * var, "volume": 1e6, "price": 1234.5}
        forecast = Forecast.of(row | {"ends": "2024-01-09T15:59:00"})
        past = LookBack(previous={forecast.horizon: forecast}, outcomes=[Outcome(forecast, row["time"], -0.012)])
        freshness = {"session": "2024-01-09", "close": "2024-01-09T16:00:00-05:00", "status": "fresh"}
        return SymbolMorning(symbol=name, status="fresh", freshness=freshness, forecasts=[forecast], past=past)

    run, written = Results.open(Location.of(finished.path)), datetime(2024, 1, 9, 2, 30)
    morning = Morning(written=written, as_of=None, horizons=["close"], run=run, symbols=[*map(symbol, range(500))])
    figures = {"book": "x", "time": "2024-01-08T15:59:00", "ends": "2024-01-09T15:59:00", "horizon_name": "close"}
    figures |= {"closes": 1, "gross": 1e9, "net": 1e8, "volatility": 1e7, "var_99": 2e7, "es_99": 3e7}
    book = Published(figures=figures, holdings={"S001": (1e9, 0, 3e7)}, until=0, status="fresh", reason="", run="")
    morning = replace(morning, books=BooksTonight(history=BookHistory(run.folder), published=[book]))
    (file := tmp_path / "morning.html").write_text(morning_page(morning), encoding="utf-8")
    page, faults = opened(browser, file)
    for moment, headline in ("20:59", "5 of 500 symbols are not fresh."), ("21:00", "This page is out of date."):
        page.clock.set_fixed_time(f"2024-01-09T{moment}:00Z")
        page.reload()
        assert page.locator("#banner").inner_text().startswith(headline)
    assert page.locator("tr.fresh").count() == 0
    for _ in range(2):
        page.get_by_role("button", name="VaR 99%").click()
    assert page.locator(".sortable tbody th").nth(5).inner_text() == "S027"  # after the five that failed; 27 * 37 = 999
    assert not faults
