"""The page that a nightly job's reader opens in the morning."""

from collections.abc import Iterator
from datetime import datetime

from wismc_dist.nightly.last_outcomes import Outcome
from wismc_dist.nightly.morning import Morning, Status
from wismc_dist.nightly.morning_files import PAGE_MARK
from wismc_dist.report import morning_books
from wismc_dist.report.html import render
from wismc_dist.report.risk_tables import RiskRow, by_horizon
from wismc_dist.report.warnings import counted

_PROBLEMS: tuple[Status, ...] = "stale", "failed", "waiting", "missing"


def morning_page(morning: Morning | None) -> str:
    """Draw ``morning.html``. With no ``morning``, it says that the job has stopped forecasting."""
    if morning is None:
        return render("no_forecasts.html", mark=PAGE_MARK)
    symbols = morning.symbols
    outcomes = [outcome for own in symbols for outcome in own.past.outcomes]
    problems = {status: [own for own in symbols if own.status == status] for status in _PROBLEMS}
    splits = [f"{own.symbol}: {text}" for own in symbols for text in own.splits]
    others = [(own.symbol, f": {text}") for own in symbols for text in own.warnings]
    return render(
        "morning.html",
        mark=PAGE_MARK,
        morning=morning,
        moment=_moment,
        problems={status: named for status, named in problems.items() if named},
        sessions=sorted({own.freshness["session"] for own in symbols if own.freshness and own.status == "fresh"}),
        book_risk=morning.books and morning_books.risk_table(morning.books),
        book_outcomes=morning.books
        and morning_books.outcome_table(morning.books, morning.run.folder.name if morning.run else "-"),
        risk_tables=by_horizon(_rows(morning)),
        outcomes=outcomes,
        exceptions=sorted((own for own in outcomes if own.level_exceeded), key=_times_the_var, reverse=True),
        warnings=splits + counted(others, most_named=len(symbols)),
        data_warnings=counted([(own.symbol, f": {text}") for own in symbols for text in own.data_warnings]),
    )


def _rows(morning: Morning) -> Iterator[RiskRow]:
    for own in morning.symbols:
        if not own.forecasts:
            yield RiskRow(symbol=own.symbol, status=own.status, reason=own.reason)
        for forecast in own.forecasts:
            yield RiskRow(
                symbol=own.symbol,
                status=own.status,
                forecast=forecast,
                previous=own.past.previous.get(forecast.horizon) if own.status == "fresh" else None,
                session=own.freshness["session"] if own.freshness else "",
            )


def _times_the_var(outcome: Outcome) -> float:
    var = max(tail.var for tail in outcome.forecast.tails.values())
    return abs(outcome.log_return) / var if var > 0 else float("inf")


def _moment(moment: datetime) -> str:
    offset = f"{moment:%z}"
    return f"{moment:%a %Y-%m-%d %H:%M}" + (f" (UTC{offset[:3]}:{offset[3:5]})" if offset else "")
