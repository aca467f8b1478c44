"""What to refuse and what to warn of before whole days are simulated. Many stocks share one warning of each kind."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import ModelSource, load_summary, series_of
from wismc_dist.market.lists.books import named
from wismc_dist.market.panel import Venue
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.market.ticks import tick_of
from wismc_dist.simulation.day_table import has_ranges
from wismc_dist.simulation.path_request import PathRequest


class Caveats(NamedTuple):
    """How one stock falls short of a request."""

    symbol: str
    of_plain: list[str]  # the warnings about a model with no time of day
    finer_tick: float | None  # the data's, if the request's is coarser
    lacks_ranges: bool

    @classmethod
    def of(cls, source: ModelSource, data: TradingDays, request: PathRequest) -> "Caveats":
        """Refuse a request that a stock cannot meet."""
        summary, last_price = load_summary(source), data.bars.price[-1]
        if "returns" not in series_of(source) and (request.ohlc or request.together):
            raise InputError(f"{source.symbol} has a model of volume alone. Calibrate it with --series returns,volume.")
        if request.tick and request.tick > last_price:
            raise InputError(
                f"A tick of {request.tick:g} is above the last price of {source.symbol}, {last_price:g}. "
                "Give it in the data's unit."
            )
        own_tick = request.tick and tick_of(data.bars)
        return cls(
            symbol=source.symbol,
            of_plain=plain_warnings.for_days(summary) if request.days else [],
            finer_tick=own_tick if own_tick and request.tick and own_tick < request.tick else None,
            lacks_ranges=request.ohlc and not has_ranges(data, summary.fitted),
        )


def of_stocks(stocks: Sequence[Caveats], request: PathRequest) -> Iterator[str]:
    """Put the stocks' caveats into words."""
    yield from next((own.of_plain for own in stocks if own.of_plain), ())
    if finer := [f"{own.finer_tick:g} for {own.symbol}" for own in stocks if own.finer_tick]:
        yield (
            f"A tick of {request.tick:g} is coarser than the data's, which is {named(finer)}. Rounding to it adds "
            "moves that the market does not have, and a strategy may profit from them."
        )
    if lacking := [own.symbol for own in stocks if own.lacks_ranges]:
        yield (
            f"The data of {named(lacking)} has too few highs and lows, so the bars get those of a random walk. Before "
            "you test stops, calibrate on bars with an open, a high and a low."
        )


def of_stand_ins(lacking: Mapping[str, int], donors: int) -> Iterator[str]:
    """Name the stocks that lack donor days, given how many each lacks."""
    if worst := sorted((symbol for symbol in lacking if lacking[symbol]), key=lambda symbol: -lacking[symbol]):
        yield (
            f"The market is driven by {donors:,} real days, and "
            f"{named([f'{symbol} lacks {lacking[symbol]:,}' for symbol in worst])}. For such a day a stock takes a "
            "stand-in from its own days, on which it does not move with the others."
        )


def of_ends(venues: Sequence[Venue], request: PathRequest) -> Iterator[str]:
    """Name the stocks that cannot continue from today's market."""
    last = max(venue.standing[0] for venue in venues)
    if request.start == "end" and (early := [venue.symbol for venue in venues if venue.standing[0] < last]):
        yield (
            f"The data of {named(early)} ends before the market's last day, {np.datetime64(last, 'D')}. Those paths "
            "start from an older price and an older volatility."
        )
