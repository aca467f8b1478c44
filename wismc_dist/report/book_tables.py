"""The tables of books' risk that the page and the terminal share, with their figures already written out."""

from collections.abc import Mapping, Sequence
from typing import Any

from wismc_dist.portfolio.book_forecast import BookForecast
from wismc_dist.portfolio.tables import ERROR
from wismc_dist.report.risk_tables import horizon_text, short_time
from wismc_dist.report.tables import Table, number

_MEASURES = {"volatility": "volatility", "var": "VaR", "es": "ES"}


def money(amount: float | None, beside: float) -> str:
    """Write an amount with the decimals that suit a book of some gross value."""
    return number(amount, ",.0f" if beside >= 10_000 else ",.2f" if beside >= 100 else ",.4f")


def headings_of(row: Mapping[str, Any]) -> dict[str, str]:
    """Give a heading to each measure among some columns."""
    parts = {name: name.partition("_") for name in row}
    return {
        name: f"{_MEASURES[kind]} {level}%" if level else _MEASURES[kind]
        for name, (kind, _, level) in parts.items()
        if kind in _MEASURES
    }


def horizon_of(row: Mapping[str, Any]) -> str:
    """Name a forecast's horizon, with a star if it leaves out the night."""
    return horizon_text(row["horizon_name"]) + ("" if row["closes"] else "*")


def totals(forecasts: Sequence[BookForecast], stressed: bool) -> Table:
    """Each book's figures, with their Monte Carlo errors in a row below."""
    measures, rows = headings_of(forecasts[0].row), []
    others = {"gross": "gross", "net": "net"} | ({"mean_profit": "mean profit"} if stressed else {})
    for row in (own.row for own in forecasts):
        labels = [row["book"], horizon_of(row), short_time(row["ends"].isoformat())]
        rows.append([*labels, *(money(row[name], row["gross"]) for name in others | measures)])
        errors = (f"± {money(row[ERROR + name], row['gross'])}" for name in measures)
        rows.append([*[""] * (len(labels) + len(others)), *errors])
    title = f"From the bar of {short_time(forecasts[0].row['time'].isoformat())}"
    return Table(title, ["book", "horizon", "ends", *others.values(), *measures.values()], rows)


def contributions(forecast: BookForecast, level: str, most: int) -> Table:
    """The positions that matter most to the ES at one level, and the sum of the rest."""
    whole, table = forecast.row, forecast.contributions.set_index("symbol")
    measures, by = headings_of(whole), f"es_{level}"
    table = table[["value", *measures]]
    shown = table.loc[table[by].abs().nlargest(most).index].sort_values(by, ascending=False)
    parts = list(shown.iterrows())
    if rest := len(table) - len(shown):
        parts.append((f"{rest:,} more", table.drop(shown.index).sum()))
    rows = [
        [str(name), *(money(amount, whole["gross"]) for amount in own), number(own[by] / (whole[by] or 1), ".0%")]
        for name, own in parts
    ]
    title = f"Contributions: {whole['book']}, {horizon_of(whole)}"
    return Table(title, ["symbol", "value", *measures.values(), f"share of ES {level}%"], rows)
