"""A page for each stock, drawn on the workers, and the run's report."""

import re
from typing import Any

from wismc_dist.calibration.results import Results
from wismc_dist.calibration.store import STORE_NAME, SymbolStore
from wismc_dist.report.html import render, render_with_figures
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest, slug
from wismc_dist.version import VERSION

MOST_INLINE = 6  # stocks whose pages stand in report.html itself


def write_page(store: SymbolStore, force: bool = False) -> None:
    """Draw a stock's page, unless the one that is there is whole and shows the same records."""
    place, stamp = _page(store), f"<!-- {digest(vars(store.entry), VERSION)} -->\n"
    if force or not (place.read() or b"").endswith(stamp.encode()):
        fits = {series: store.fit(series) for series in store.entry.fits}
        page = render_with_figures("stock.html", data=store.series().attrs, fits=fits, analysis=store.analysis())
        place.write(f"{page}\n{stamp}")


def write_report(results: Results, summary: dict[str, Any]) -> None:
    """Write ``report.html`` from the summary and the stocks' pages, and drop the pages of other stocks."""
    pages = [_page(store) for store in results.symbols()]
    texts = [(page.read() or b"").decode() for page in pages] if len(pages) <= MOST_INLINE else []
    sections = [section for text in texts for section in re.findall(r"<article.*</article>", text, re.DOTALL)]
    (results.folder / "report.html").write(render("report.html", summary=summary, sections=sections))
    current = {page.url.rpartition("/")[2] for page in pages}
    for name in set((results.folder / "stocks").children()) - current:
        if re.fullmatch(r"\w+-[0-9a-f]{8}\.html", name):
            (results.folder / "stocks" / name).remove()


def write_facts(folder: Location, stocks: list[dict[str, Any]]) -> Location:
    """Write the stylised facts as ``facts.json`` and ``facts.html``, and return the page's place."""
    (folder / "facts.json").write_json({"symbols": stocks})
    (folder / "facts.html").write(render_with_figures("facts.html", stocks=stocks))
    return folder / "facts.html"


def _page(store: SymbolStore) -> Location:
    folder = Location(store.run.url.removesuffix(f"/{STORE_NAME}"), store.run.options)
    return folder / "stocks" / f"{slug(store.entry.symbol)}.html"
