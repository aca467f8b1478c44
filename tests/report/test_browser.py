"""The report in headless Chromium."""

import shutil
from pathlib import Path

import pytest

from wismc_dist.market.synthetic import synthetic_stock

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
