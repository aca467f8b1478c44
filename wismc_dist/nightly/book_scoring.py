"""What the positions of earlier nights went on to make, whatever is held now."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.evaluation.book_outcomes import Marks
from wismc_dist.market.bars import DAY
from wismc_dist.nightly.book_history import Published
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand


class _Span(NamedTuple):
    since: int
    until: int
    closes: bool


def scored(forecasts: Sequence[Published], run: Results, cluster: OnDemand) -> Iterator[Published]:
    """Yield those of some forecasts whose outcome a run's bars show for every stock, each with its profit."""
    stores = {store.symbol: store for store in run.symbols()}
    forecasts = [own for own in forecasts if own.profit is None and own.holdings.keys() <= stores.keys()]
    spans = defaultdict[str, list[_Span]](list)
    for forecast in forecasts:
        for symbol, holding in forecast.holdings.items():
            spans[symbol].append(_Span(holding.since, forecast.until, bool(forecast.figures["closes"])))
    found = cluster.run([Task(returns_over, (stores[symbol], own)) for symbol, own in spans.items()])
    returns = dict(zip(spans, map(iter, found), strict=True))
    for forecast in forecasts:
        profit = sum(holding.value * next(returns[symbol]) for symbol, holding in forecast.holdings.items())
        if not np.isnan(profit):
            yield forecast.model_copy(update={"profit": float(profit), "scored_in": run.folder.name})


def returns_over(store: SymbolStore, spans: Sequence[_Span]) -> list[float]:
    """Return a stock's simple return over each span, or NaN if its bars do not show it.

    If its price never moved on a span's last day, as in a halt or on a holiday, the next day on which it did stands in.
    """
    data = read_days(store)[0]
    marks, starts, day = Marks.of(data), np.maximum.accumulate(data.bars.starts), data.days.schedule.day[data.rows]
    days_moved = np.unique(day[1:][np.diff(data.bars.price) != 0])
    slack, returns = data.bars.length // 2, []
    for since, until, closes in spans:
        (last_day,), _ = data.place(np.array([until + data.bars.to_stamp]))
        if since + slack < starts[0] or last_day > days_moved[-1]:
            returns.append(np.nan)
            continue
        traded = days_moved[np.searchsorted(days_moved, last_day)]
        first, last = np.searchsorted(starts, [since + slack, until + (traded - last_day) * DAY + slack]) - 1
        own, last = (marks.whole, np.searchsorted(day, traded, "right") - 1) if closes else (marks.sessions, last)
        returns.append(float(np.expm1(own[last] - own[first])))
    return returns
