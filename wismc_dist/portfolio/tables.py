"""Books' risk as the tables that users get. All figures are in money."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wismc_dist.jobs.forecast_request import percent
from wismc_dist.market.lists.books import Book
from wismc_dist.model.portfolio.measures import Measures, contributions, law_of, measured, standard_errors
from wismc_dist.portfolio.scenarios import Scenarios

ERROR = "error_"  # begins the name of a figure's Monte Carlo error
RISK_KEYS = "book", "time", "horizon", "volatility"  # the first columns of a table of risk
CONTRIBUTION_KEYS = "book", "symbol", "horizon", "value"
DESCRIBING = ["horizon_name", "closes", "ends"]  # the columns that only the command gives
Row = dict[str, Any]


def risk_row(book: Book, scenarios: Scenarios, confidences: Sequence[float]) -> Row:
    """Measure one book."""
    values, profit, heading = scenarios.values(book), scenarios.profit(book), scenarios.heading
    law, levels = law_of(profit), np.array(confidences)
    errors = _columns(standard_errors(law, levels), confidences)
    return {
        "book": book.name,
        "time": heading.time,
        "horizon": heading.horizon,
        **_columns(measured(law, levels), confidences),
        "mean_profit": profit.mean(),
        "gross": np.abs(values).sum(),
        "net": values.sum(),
        "nights_included": heading.nights_included,
        **{ERROR + name: error for name, error in errors.items()},
        **{name: getattr(heading, name) for name in DESCRIBING},
    }


def contribution_table(book: Book, scenarios: Scenarios, confidences: Sequence[float]) -> pd.DataFrame:
    """Return a row for each position."""
    values, heading = scenarios.values(book), scenarios.heading
    parts = contributions(values[:, None] * scenarios.of(book.held), np.array(confidences))
    table = pd.DataFrame({"value": values, **_columns(parts, confidences)}, index=book.held)
    table = table.reindex(list(book.positions), fill_value=0.0).rename_axis("symbol").reset_index()
    table.insert(0, "book", book.name)
    table.insert(2, "horizon", heading.horizon)
    return table.assign(horizon_name=heading.horizon_name)


def by_book(rows: Iterable[Row], books: Sequence[Book]) -> pd.DataFrame:
    """Order some rows by their book, and then by time."""
    places = {book.name: at for at, book in enumerate(books)}
    return pd.DataFrame(sorted(rows, key=lambda row: (places[row["book"]], row["time"])))


def _columns(measures: Measures, confidences: Sequence[float]) -> Row:
    columns = {"volatility": measures.volatility}
    for name, var, es in zip(map(percent, confidences), measures.var.T, measures.es.T, strict=True):
        columns |= {f"var_{name}": var, f"es_{name}": es}
    return columns
