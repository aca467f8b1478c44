"""A page for each stock, drawn on the workers, and the run's report."""

import re
from collections import Counter
from itertools import groupby

from wismc_dist.calibration.compare_market import comparison_flow
from wismc_dist.evaluation.facts_of_files import SymbolFacts
from wismc_dist.jobs.job import job_file
from wismc_dist.market.notes import recorded_notes
from wismc_dist.nightly.forecast_history import ForecastHistory
from wismc_dist.nightly.history import History
from wismc_dist.nightly.refit import NightlyPages
from wismc_dist.report import backtest_tables, risk_tables
from wismc_dist.report.html import render
from wismc_dist.report.morning_page import morning_page
from wismc_dist.report.warnings import counted_warnings, warnings_in
from wismc_dist.runs.backtest_summary import BacktestSummary
from wismc_dist.runs.data_summary import DataSummary
from wismc_dist.runs.exports import RunSummary, judged_fits, summary_of, write_exports
from wismc_dist.runs.judged_fit import JudgedFit
from wismc_dist.runs.market_comparison import read_comparison
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import FORMAT, SymbolStore
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.storage.exports import export
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest
from wismc_dist.version import VERSION

MOST_INLINE = 6  # stocks whose pages stand in report.html itself
_MOST_DRAWN = 50  # symbols whose bands a backtest's report draws


def write_page(store: SymbolStore, force: bool = False) -> None:
    """Draw a stock's page, unless the one that is there is whole and shows the same records."""
    place, stamp = store.page, f"<!-- {digest(vars(store.entry), VERSION, FORMAT)} -->\n"
    if force or not (place.read() or b"").endswith(stamp.encode()):
        fits = {series: store.fit(series) for series in store.entry.fits}
        stored, analysis = store.series().attrs, store.analysis()
        data = DataSummary.parse(stored)
        results = [JudgedFit.of(fit, analysis, noisy=data.noisy) for fit in fits.values()]
        page = render(
            "stock.html",
            data=data,
            overview=stored["overview"],
            fits=fits,
            results=results,
            analysis=analysis,
            data_hash=store.entry.data,
        )
        place.write(f"{page}\n{stamp}")


def write_report(results: Results, summary: RunSummary) -> None:
    """Write ``report.html`` from the summary and the stocks' pages, and drop the pages of other stocks."""
    pages = [store.page for store in results.symbols()]
    texts = [(page.read() or b"").decode() for page in pages] if len(pages) <= MOST_INLINE else []
    sections = [section for text in texts for section in re.findall(r"<article.*</article>", text, re.DOTALL)]
    if not pages[1:]:  # the report of a single stock already begins with this table
        sections = [
            re.sub('<div class="scroll"><table class="answer">.*?</table></div>', "", sections[0], flags=re.DOTALL)
        ]
    judged = judged_fits(summary)
    warned = Counter(symbol for symbol, _ in warnings_in(summary))
    stocks = [
        {"symbol": symbol, "results": {row.result.series: row for row in rows}, "warnings": warned[symbol]}
        for symbol, rows in groupby(judged, lambda row: row.result.symbol)
    ]
    about = {
        "results": judged,
        "stocks": stocks,
        "every_series": sorted({row.result.series for row in judged}),
        "warnings": counted_warnings(summary) if stocks[1:] or results.manifest.drift or summary["waiting"] else [],
        "verdicts": Counter(row.verdict.word for row in judged),
        "job_file": job_file(summary["job"]),
        "stale": {symbol: own["session"] for symbol, own in summary["freshness"].items() if own["status"] == "stale"},
        "risk_tables": risk_tables.of_run(results),
        "comparison": read_comparison(results),
        "refit": bool(results.manifest.drift),
    }
    export(results.folder / "report.html", render("report.html", summary=summary, sections=sections, **about))
    current = {page.name for page in pages}
    for name in set((results.folder / "stocks").children()) - current:
        if re.fullmatch(r"\w+-[0-9a-f]{8}\.html", name):
            (results.folder / "stocks" / name).remove()


def write_facts(folder: Location, stocks: list[SymbolFacts]) -> Location:
    """Write the stylised facts as ``facts.json`` and ``facts.html``, and return the page's place."""
    (folder / "facts.json").write_json({"symbols": [{**stock, **recorded_notes(stock["notes"])} for stock in stocks]})
    (folder / "facts.html").write(render("facts.html", stocks=stocks))
    return folder / "facts.html"


def history_page(history: History, forecasts: ForecastHistory) -> str:
    """Draw ``history.html``: a refit's drift charts and VaR exceptions."""
    exceptions = [(symbol, row) for symbol in sorted(forecasts.tracks) for row in forecasts.coverage_of(symbol)]
    return render("history.html", tracks=sorted(history.tracks.items()), exceptions=exceptions)


NIGHTLY_PAGES = NightlyPages(history=history_page, morning=morning_page)


def write_backtest(folder: Location, summary: BacktestSummary) -> None:
    """Write a backtest's ``report.html``."""
    about = {"backtests": backtest_tables, "job_file": job_file(summary.job), "most_drawn": _MOST_DRAWN}
    (folder / "report.html").write(render("backtest.html", summary=summary, **about))


def rebuild(results: Results) -> Flow:
    """Draw every page again from the run store, and then the exports and the report."""
    yield [Task(write_page, (store, True), 1) for store in results.symbols()]
    yield from comparison_flow(results)
    summary = summary_of(results)
    write_exports(results, summary)
    write_report(results, summary)
