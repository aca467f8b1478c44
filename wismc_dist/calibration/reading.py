"""Reading a run's files into its own market store: on the workers for a batch, and in the client otherwise."""

from collections.abc import Callable, Sequence

from wismc_dist.calibration.bundles import Bundle, bundles_of
from wismc_dist.calibration.staging import staging_in, suits_a_worker
from wismc_dist.jobs.job import Job
from wismc_dist.market.bars import Bars
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import Context, Frame, files_in, read_bars
from wismc_dist.market.options import Reading
from wismc_dist.market.store import MarketStore, Source, StoredBarsError
from wismc_dist.runs.store import MARKET_NAME
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location

DataCheck = Callable[[str, str], None]  # is given a symbol and the hash of its bars, and raises to refuse them
_FEW_STOCKS = 7  # are read before a cluster starts


def read_files(
    job: Job, places: Sequence[Location], frames: Sequence[Frame], check: DataCheck, cluster: OnDemand | None
) -> tuple[list[Source], list[Failure]]:
    """Store each symbol's bars after a ``check``. Return the symbols that could not be read too."""
    files = files_in(places)
    if cluster and not frames and not job.symbols and len(files) > _FEW_STOCKS:
        reading = Reading.model_construct(**{name: getattr(job, name) for name in Reading.model_fields})
        bundles = bundles_of(files, earlier=(), symbol=job.symbol)
        if len(bundles) > _FEW_STOCKS and _holds_one_stock(bundles[0], reading):
            return _on_workers(bundles, reading, job.folder, check, cluster)

    def keep(bars: Bars) -> Source:
        check(bars.symbol, bars.digest)
        return MarketStore.create(job.folder / MARKET_NAME).put(bars)

    return for_each_symbol(read_bars([*files, *frames], job), keep, StoredBarsError)


def _holds_one_stock(bundle: Bundle, reading: Reading) -> bool:
    """Try one bundle. Files that each hold a day of all stocks would be read twice over, and staged in tiny parts."""
    if not suits_a_worker(bundle.files):
        return False
    return sum(1 for _ in read_bars([file.place for file in bundle.files], reading, Context())) == 1


def _on_workers(
    bundles: list[Bundle], reading: Reading, folder: Location, check: DataCheck, cluster: OnDemand
) -> tuple[list[Source], list[Failure]]:
    with staging_in(folder, reading, cluster) as staging:
        bundles = staging.read(bundles)
        staging.forget_failed(bundles, first_orders=set())
        bundles = staging.read(bundles)
        arrivals = [staging.arrivals[bundle] for bundle in bundles]
        staged = [source for arrival in arrivals for source in arrival.staged]
        for source in staged:
            check(source.symbol, source.digest)
        kept = _stored(staged, folder, cluster) if staged else []
        staging.finish(bundles)
    return kept, [failure for arrival in arrivals for failure in arrival.failures]


def _stored(staged: Sequence[Source], folder: Location, cluster: OnDemand) -> list[Source]:
    market = MarketStore.create(folder / MARKET_NAME)
    if any(source.ranges for source in staged):
        market.allow_ranges()  # here, so that no two workers write the store's root
    return cluster.run([Task(store_staged, (market, source)) for source in staged])


def store_staged(market: MarketStore, staged: Source) -> Source:
    """Put a symbol's staged bars in place of any that it had."""
    return market.put(staged.load())
