"""The warnings about a backtest's data: of all its days, and of each window."""

import re
from collections.abc import Iterable, Iterator

from wismc_dist.backtesting.folds import Fold
from wismc_dist.market.bars import Bars
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.sessions.window import windowed
from wismc_dist.model.compiled.season_tables import SPANS
from wismc_dist.model.seasons.fitting import FEWEST_DAYS

_DATE_OR_FIGURE = re.compile(r"(\d{4}-\d\d-\d\d)|\d[\d,.]*")


def backtest_warnings(fold: Fold, bars: Bars, of_windows: Iterable[str], window: int) -> list[str]:
    """List the warnings about all the bars of a fold's symbol, and then those that its windows add."""
    notes = screened_series(bars, fold.plan.settings).notes
    of_outcomes = _of_last_day(fold) if fold.request.horizon[0].closes else ()
    of_bars = (note.text for note in notes if note.warning)
    return once_each([*of_outcomes, *of_bars, *of_windows, *_of_short_window(window)])


def once_each(warnings: Iterable[str]) -> list[str]:
    """Windows overlap, so give once the warnings that name the same dates and differ only in their figures."""
    distinct: dict[str, str] = {}
    for text in warnings:
        distinct.setdefault(_DATE_OR_FIGURE.sub(r"\1", text), text)
    return list(distinct.values())


def _of_last_day(fold: Fold) -> Iterator[str]:
    """Warn of a last day that has no close."""
    if last := windowed(fold.whole, fold.plan.settings, days=1).unfinished:
        yield (
            f"The last day stops early, at {last}, so it has no close and gives no outcome. If it was a half day, "
            "give --calendar."
        )


def _of_short_window(days: int) -> Iterator[str]:
    """Warn of a window that is too short for the baselines to be fair rivals."""
    if days < FEWEST_DAYS:
        yield (
            f"The baselines regress on the last {SPANS[-1]} days, and a window of {days} is too short to fit that. "
            f"Their forecasts may be far off, so a win over them means little. Give --window {FEWEST_DAYS} or more."
        )
