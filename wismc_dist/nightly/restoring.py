"""Restoring a symbol's damaged bars in a nightly job's market store."""

from wismc_dist.errors import InputError
from wismc_dist.market.bars import Bars
from wismc_dist.market.splits import unadjusted
from wismc_dist.market.store import DamagedBarsError, MarketStore
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import Results


def restore_bars(market: MarketStore, symbol: str, previous: Results | None) -> str | None:
    """Mend a symbol's stored bars, if they need it, and say what was done. Refuse if there is no copy of them."""
    if (source := market.source(symbol)) is None:
        return None
    try:
        market.put(source.load())  # which names the bars again, if only their name was lost
    except DamagedBarsError:
        if (bars := _window_in(previous, symbol)) is None:
            raise InputError(
                f"The bars of {symbol} in {market.place} are damaged, and no run has a copy. Restore that store, or "
                f"remove the symbol with 'wismc drop' and give all its files again."
            ) from None
        market.put(bars)
        return (
            f"The stored bars of {symbol} were damaged. They were restored from the last run, which has those from "
            f"{bars.stamp(0)[:10]} on, and from the files that are still among the inputs."
        )
    return None


def _window_in(run: Results | None, symbol: str) -> Bars | None:
    """Return a run's bars of a symbol as the store had them, unless they were gathered into longer ones."""
    for store in run.symbols() if run else ():
        if store.symbol == symbol and not (days := read_days(store)[0]).shaping.bar:
            return unadjusted(days.bars)
    return None
