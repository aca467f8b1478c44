"""All that is shown of one book over one horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wismc_dist.market.lists.books import Book
from wismc_dist.model.arrays import Floats
from wismc_dist.portfolio.scenarios import Scenarios
from wismc_dist.portfolio.tables import Row, contribution_table, risk_row

_MOST_CORRELATED = 16  # positions, the largest


@dataclass(frozen=True, eq=False, kw_only=True)
class BookForecast:
    """A book's figures, and what they rest on."""

    row: Row
    contributions: pd.DataFrame
    profit: Floats  # in each scenario
    correlation: pd.DataFrame  # of the returns of the largest positions, in the scenarios
    since: Mapping[str, int]  # the time of each held stock's last bar
    absent: list[str]  # the held stocks with no trade in all of the last day
    until: int  # that of the last bar covered

    @classmethod
    def of(cls, book: Book, scenarios: Scenarios, confidences: Sequence[float], until: int) -> "BookForecast":
        """Measure a book."""
        by_size = np.argsort(-np.abs(scenarios.values(book)), kind="stable")
        largest = sorted(book.held[at] for at in by_size[:_MOST_CORRELATED])
        return cls(
            row=risk_row(book, scenarios, confidences),
            contributions=contribution_table(book, scenarios, confidences),
            profit=scenarios.profit(book),
            correlation=pd.DataFrame(scenarios.of(largest).T, columns=largest).corr(),
            since={symbol: scenarios.standings[symbol].since for symbol in book.held},
            absent=[symbol for symbol in book.held if scenarios.standings[symbol].is_absent],
            until=until,
        )
