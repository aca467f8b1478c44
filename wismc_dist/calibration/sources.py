"""Getting a job's inputs into market stores, where the workers can read them."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from wismc_dist.calibration.job import Job
from wismc_dist.errors import InputError
from wismc_dist.market.bars import Bars, Failure
from wismc_dist.market.store import MarketStore, Source, is_store

if TYPE_CHECKING:
    import pandas as pd

MARKET_NAME = "market.zarr"


def gather_sources(
    job: Job, frames: Sequence["pd.DataFrame"], check: Callable[[str, str], None]
) -> tuple[list[Source], list[Failure]]:
    """List the symbols in the job's stores, and ingest its files into one beside the run.

    ``check`` sees each symbol and its data's hash before anything of it is written.
    """
    from wismc_dist.market.ingest import read_bars

    places = [job.locate(place) for place in job.inputs]
    if not places and not frames:
        raise InputError("There is nothing to read. Name files, folders or a market store, or a job file with --job.")
    stores = list(filter(is_store, places))
    sources = [source for place in stores for source in MarketStore.open(place).sources()]
    sources = [source for source in sources if not job.symbols or source.symbol in job.symbols]
    for source in sources:
        check(source.symbol, source.digest)
    failures = []
    for bars in read_bars([*(place for place in places if place not in stores), *frames], job):
        if isinstance(bars, Bars):
            check(bars.symbol, bars.digest)
            sources.append(MarketStore.create(job.folder / MARKET_NAME).put(bars))
        else:
            failures.append(bars)
    counts = Counter([source.symbol for source in sources] + [failure.symbol for failure in failures])
    if twice := [symbol for symbol, count in counts.items() if count > 1]:
        raise InputError(f"{twice[0]} is in a market store and in another input. Ingest them into one store first.")
    failures += [
        Failure(symbol, f"No input holds {symbol}. Check --symbols.")
        for symbol in job.symbols or ()
        if symbol not in counts
    ]
    return sorted(sources, key=lambda source: source.symbol), failures
