"""Getting a job's inputs into market stores, where the workers can read them."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from wismc_dist.calibration.reading import DataCheck, read_files
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.market.failures import Failure
from wismc_dist.market.store import MarketStore, Source, is_store
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    from wismc_dist.market.ingest import Frame

logger = logging.getLogger(__name__)
NOTHING_TO_READ = "There is nothing to read. Name files, folders or a market store, or a job file with --job."


def gather_sources(
    job: Job, frames: Sequence["Frame"], check: DataCheck, cluster: OnDemand | None = None
) -> tuple[list[Source], list[Failure]]:
    """List the symbols in the job's stores, and put those of its files in its folder's, after a ``check`` of each.

    Given a ``cluster``, the workers read a batch's files.
    """
    sources, places = stores_and_files(job, job.inputs, bool(frames))
    sources = [source.adjusted_for(job.splits) for source in sources]
    kept, failures = read_files(job, places, frames, check, cluster)
    check_symbols(job, [own.symbol for own in (*sources, *kept)] + [failure.symbol for failure in failures])
    return sorted(sources + kept, key=lambda source: source.symbol), failures


def stores_and_files(job: Job, inputs: Sequence[str], has_more: bool) -> tuple[list[Source], list[Location]]:
    """Return the wanted symbols of the market stores among some inputs, and the other inputs."""
    if not inputs and not has_more:
        raise InputError(NOTHING_TO_READ)
    stores = {place: is_store(place) for place in map(job.locate, inputs)}
    sources = [source for place in stores if stores[place] for source in MarketStore.open(place).sources()]
    wanted = [source for source in sources if not job.symbols or source.symbol in job.symbols]
    return wanted, [place for place in stores if not stores[place]]


def check_symbols(job: Job, read: Iterable[str], stored: Iterable[str] = ()) -> None:
    """Refuse a symbol that two inputs gave, and warn of overrides for one that is neither read nor stored."""
    counts = Counter(read)
    if twice := [symbol for symbol, count in counts.items() if count > 1]:
        raise InputError(f"{twice[0]} is in a market store and in another input. Ingest them into one store first.")
    for symbol in job.overrides.keys() - counts.keys() - set(stored):
        logger.warning("Warning: the job has overrides for %s, which no input holds.", symbol)


def unmatched(job: Job, sources: Iterable[Source], failures: Iterable[Failure]) -> list[Failure]:
    """Fail the symbols that the job asks for and no input holds."""
    seen = {source.symbol for source in sources} | {failure.symbol for failure in failures}
    return [Failure(name, f"No input holds {name}. Check --symbols.") for name in job.symbols or () if name not in seen]
