"""What to say beside a book's figures: of stocks that are late or gone, and of a stress that is beyond the model."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.market.lists.books import ONLY_BOOK, Book, Position, named
from wismc_dist.portfolio.book_clock import BookClock
from wismc_dist.portfolio.member import MOST_DAYS_LATE, Presence
from wismc_dist.portfolio.scenarios import Scenarios
from wismc_dist.runs.data_summary import DataSummary

_SUSPECT_MOVE = 0.05  # in one bar


@dataclass
class Caveats:
    """Gathers the stocks that were not on time, over any number of forecasts."""

    book_clock: BookClock
    late: dict[str, int] = field(default_factory=dict)  # the time of each one's last bar, when it last was
    latest: str = ""  # the bar that they were last behind
    gone: dict[str, int] = field(default_factory=dict)
    beyond_law: dict[str, None] = field(default_factory=dict)
    others: dict[str, None] = field(default_factory=dict)

    def add(self, warnings: Iterable[str]) -> None:
        """Keep some warnings as they are, each once."""
        self.others |= dict.fromkeys(warnings)

    def note_models(self, summaries: Iterable[DataSummary]) -> None:
        """Look at the stocks' models. One warning speaks for all that are plain."""
        of_plain = [text for summary in summaries for text in plain_warnings.for_forecasts(summary)]
        if of_plain:
            self.add([of_plain[0] + (f" That holds for {len(of_plain) - 1:,} more." if of_plain[1:] else "")])

    def note(self, scenarios: Scenarios, symbols: list[str]) -> None:
        """Look at some stocks of one forecast."""
        if late := scenarios.having(Presence.LATE, symbols):
            self.late |= late
            self.latest = _latest_bar(scenarios)
        self.gone |= scenarios.having(Presence.GONE, symbols)
        self.beyond_law |= dict.fromkeys(scenarios.beyond_law)

    def note_prices(self, book: Book, scenarios: Scenarios) -> None:
        """Warn of shares that are valued at a price to which the stock has only just jumped."""
        for at in np.flatnonzero(np.abs(scenarios.last_moves) > _SUSPECT_MOVE):
            symbol, price, move = scenarios.symbols[at], scenarios.prices[at], np.expm1(scenarios.last_moves[at])
            if book.positions.get(symbol, Position()).shares:
                text = (
                    f"The shares of {symbol} are valued at {price:,.6g}, after a move of {move:+.0%} in its last bar. "
                    "If that is a misprint, or a split that the shares do not allow for, the book's figures are wrong."
                )
                self.add([text])

    def refusal(self, book: Book | None, scenarios: Scenarios, stressed: list[str]) -> InputError | None:
        """Refuse a book, or a stress, that depends on a stock that is gone."""
        if not (gone := scenarios.having(Presence.GONE, sorted({*(book.held if book else ()), *stressed}))):
            return None
        of_book = f" of the book {book.name}" if book and book.name != ONLY_BOOK else ""
        return InputError(
            f"The risk{of_book} is unknown: {self._no_bars(gone)}, over {MOST_DAYS_LATE} trading days before "
            f"{_latest_bar(scenarios)}. Check that date, give the missing bars, or leave out what no longer trades."
        )

    def warnings(self) -> Iterator[str]:
        """Say what was noted."""
        yield from self.others
        if self.late:
            yield (
                f"Behind {self.latest}: {self._no_bars(self.late)}. The risk of such a stock runs from its own last "
                "price, over all the time that it has missed. If it did trade, give its bars."
            )
        if self.gone:
            yield (
                f"Left out: {self._no_bars(self.gone)}. A stock has no figures once it is over {MOST_DAYS_LATE} "
                "trading days behind the others, and neither has a book that holds it."
            )
        if self.beyond_law:
            yield (
                f"The stress of {named(self.beyond_law)} goes further than any of the model's own scenarios over this "
                "horizon, so the other stocks' answer is extended in proportion. Take it as a rough guide."
            )

    def _no_bars(self, since: Mapping[str, int]) -> str:
        stamps = self.book_clock.stamps(np.array(list(since.values())))
        each = [f"{symbol} after {stamp:%Y-%m-%d %H:%M}" for symbol, stamp in zip(since, stamps, strict=True)]
        return f"there is no trade in {named(each)}"


def _latest_bar(scenarios: Scenarios) -> str:
    symbol = max(scenarios.standings, key=lambda own: scenarios.standings[own].since)
    return f"the bar of {symbol} at {scenarios.heading.time:%Y-%m-%d %H:%M}"
