"""Reading bundles of files on the workers. Their bars wait in a staging folder until no two bundles share a symbol."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from wismc_dist.calibration.bundles import Bundle, File, joined
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import Context, read_symbols
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.files import name_skipped
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location
from wismc_dist.storage.stamps import stamps_of

_FOLDER = ".incoming"
_MOST_FOR_A_WORKER = 2**26  # bytes of files, whose rows even a small worker can hold


@dataclass
class Arrival:
    """What came of reading a bundle."""

    context: Context
    staging: Location  # the store of its staged bars
    staged: list[Source] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


@dataclass
class Staging:
    """The bundles that have been read."""

    place: Location
    reading: Reading
    cluster: OnDemand
    arrivals: dict[Bundle, Arrival] = field(default_factory=dict)

    def read(self, bundles: list[Bundle]) -> list[Bundle]:
        """Give each bundle an arrival. Return the bundles as they turned out: any that shared a symbol are joined."""
        while waiting := [bundle for bundle in bundles if bundle not in self.arrivals]:
            options = self.reading, date_orders(bundles), self.place
            sent = [bundle for bundle in waiting if suits_a_worker(bundle.to_read)]
            tasks = [Task(stage_if_seen, (bundle.to_read, *options)) for bundle in sent]
            returned = dict(zip(sent, self.cluster.run(tasks), strict=True))
            for bundle in waiting:
                self.arrivals[bundle] = arrival = returned.get(bundle) or _stage(bundle.to_read, *options)
                kept = bundle.symbols if bundle.in_part else set()
                bundle.symbols = kept | {source.symbol for source in arrival.staged}
                bundle.named |= {failure.symbol for failure in arrival.failures}
                bundle.date_orders |= arrival.context.date_orders
            bundles = joined(bundles)
        return bundles

    def forget_failed(self, bundles: Sequence[Bundle], first_orders: set[str]) -> None:
        """Have those that failed read again, if their older files or an order of day and month may now help."""
        learned = date_orders(bundles) != first_orders
        for bundle in bundles:
            if self.arrivals[bundle].failures and (learned or bundle.in_part):
                bundle.whole = True
                del self.arrivals[bundle]

    def finish(self, bundles: Sequence[Bundle]) -> None:
        """Have the workers delete the staged bars, and name the members of archives that were skipped."""
        self.cluster.run([Task(Location.remove, (own.staging,)) for own in self.arrivals.values() if own.staged])
        name_skipped([name for bundle in bundles for name in self.arrivals[bundle].context.skipped])


@contextmanager
def staging_in(folder: Location, reading: Reading, cluster: OnDemand) -> Iterator[Staging]:
    """Stage bars in an output folder, and leave none there."""
    try:
        yield Staging(folder / _FOLDER, reading, cluster)
    finally:
        (folder / _FOLDER).remove()


def date_orders(bundles: Sequence[Bundle]) -> set[str]:
    """Return the orders of day and month that some bundles have shown."""
    return {order for bundle in bundles for order in bundle.date_orders}


def suits_a_worker(files: Sequence[File]) -> bool:
    """Whether some files are known to be small enough."""
    sizes = [file.stamp.size for file in files if file.stamp]
    return 0 < len(sizes) == len(files) and sum(sizes) <= _MOST_FOR_A_WORKER


def stage_if_seen(files: Sequence[File], reading: Reading, orders: set[str], staging: Location) -> Arrival | None:
    """Read some files, unless this worker does not see the same ones as the client."""
    seen = stamps_of([file.place for file in files])
    same = all(own and file.stamp and own.version == file.stamp.version for own, file in zip(seen, files, strict=True))
    return _stage(files, reading, orders, staging) if same else None


def _stage(files: Sequence[File], reading: Reading, orders: set[str], staging: Location) -> Arrival:
    context, store = Context(known_orders=orders), MarketStore(staging / uuid.uuid4().hex)
    found = read_symbols([file.place for file in files], reading, context) if files else ()
    staged, failures = for_each_symbol(found, lambda read: store.put(read.bars))
    return Arrival(context=context, staging=store.place, staged=staged, failures=failures)
