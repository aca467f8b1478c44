"""``wismc drop``."""

from typing import Annotated

import typer


def drop(
    store: Annotated[str, typer.Argument(metavar="STORE", help="A market store, or a nightly job's output folder.")],
    symbols: Annotated[list[str], typer.Argument(help="The symbols whose bars are to be deleted.")],
) -> None:
    """Delete symbols' bars from a market store.

    Runs that are already written keep them. A symbol comes back if its files are still among a job's inputs.

    \b
    Example:
      wismc drop runs/nightly OLD
    """
    from wismc_dist.errors import InputError
    from wismc_dist.market.store import MarketStore
    from wismc_dist.report.terminal import say
    from wismc_dist.runs.dated_runs import DatedRuns
    from wismc_dist.runs.store import MARKET_NAME
    from wismc_dist.storage.location import Location
    from wismc_dist.storage.lock import locked

    place = Location.of(store)
    place = place / MARKET_NAME if (place / MARKET_NAME).exists() else place
    market = MarketStore.open(place)
    with locked(place.parent if place.name == MARKET_NAME and DatedRuns(place.parent).ours() else place):
        if missing := [symbol for symbol in symbols if not market.source(symbol)]:
            some = ", ".join(source.symbol for source in market.sources()[:8])
            raise InputError(f"{place} has no symbol {missing[0]!r}, so nothing was dropped. It has {some}.")
        for symbol in symbols:
            market.drop(symbol)
            say(f"Dropped {symbol} from {place}")
