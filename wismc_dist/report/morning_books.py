"""The morning page's tables of books."""

from typing import Any

from wismc_dist.nightly.book_history import Published
from wismc_dist.nightly.books import BooksTonight
from wismc_dist.report.book_tables import headings_of, horizon_of, money
from wismc_dist.report.risk_tables import short_time
from wismc_dist.report.tables import Table, number

_MOST_NAMED = 3  # positions


def risk_table(books: BooksTonight) -> Table:
    """Each book's figures, and the positions that make most of its ES."""
    measures = headings_of(books.published[0].figures) if books.published else {}
    rows = []
    for own in books.published:
        figures: dict[str, Any] = own.figures
        amounts = (money(figures.get(name), figures["gross"]) for name in ("gross", "net", *measures))
        rows.append([own.book, own.status, horizon_of(figures), short_time(figures["ends"]), *amounts, _largest(own)])
    return Table("", ["book", "status", "horizon", "ends", "gross", "net", *measures.values(), "most of the ES"], rows)


def outcome_table(books: BooksTonight, run: str) -> Table:
    """The forecasts that a run's day has scored, each with the book's count of exceptions so far."""
    known, rows = [own for _, own in sorted(books.history.forecasts.items()) if own.profit is not None], []
    for own in (own for own in known if own.scored_in[:10] == run[:10]):
        figures: dict[str, Any] = own.figures
        var = max((name for name in figures if name.startswith("var_")), key=lambda name: float(name[4:]))
        alike = [other for other in known if other.key[1:] == own.key[1:] and var in other.figures]
        rows.append(
            [
                own.book,
                horizon_of(figures),
                short_time(figures["time"]),
                money(own.profit, figures["gross"]),
                f"{money(figures[var], figures['gross'])} at {var[4:]}%",
                "yes" if _exceeded(own, var) else "no",
                f"{sum(_exceeded(other, var) for other in alike):,} of {len(alike):,}",
            ]
        )
    headings = ["book", "horizon", "from", "profit", "VaR", "exception", "exceptions so far"]
    return Table("How the earlier forecasts fared", headings, rows)


def _exceeded(forecast: Published, var: str) -> bool:
    return -(forecast.profit or 0.0) > float(forecast.figures[var] or 0.0)


def _largest(forecast: Published) -> str:
    whole = sum(own.es for own in forecast.holdings.values()) or 1.0
    largest = sorted(forecast.holdings.items(), key=lambda pair: -pair[1].es)[:_MOST_NAMED]
    return ", ".join(f"{symbol} {number(own.es / whole, '.0%')}" for symbol, own in largest)
