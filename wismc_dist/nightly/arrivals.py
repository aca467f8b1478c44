"""Merging tonight's files into the market store, on the workers, and reading no more than is needed.

New files are read alone if they only add later days. Otherwise, and after any fault, their whole bundle is read, so the
store ends up as if every file had been. Bars wait in a staging folder until no two bundles share a symbol.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import Context, read_symbols
from wismc_dist.market.notes import Kind
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.files import name_skipped
from wismc_dist.market.store import MarketStore, Source, StoredBarsError
from wismc_dist.nightly.bundles import Bundle, File, joined
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location
from wismc_dist.storage.stamps import stamps_of

_STAGING = ".incoming"
_MOST_FOR_A_WORKER = 2**26  # bytes of files, whose rows even a small worker can hold


@dataclass
class Arrival:
    """What came of reading a bundle."""

    context: Context
    staging: Location  # the store of its staged bars
    staged: list[Source] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)


def merge_bundles(
    bundles: list[Bundle], reading: Reading, market: MarketStore, cluster: OnDemand
) -> dict[Bundle, list[Failure]]:
    """Bring the store up to date. Return the bundles as they turned out, each with its failures."""
    arrivals = dict[Bundle, Arrival]()
    try:
        first_orders = _date_orders(bundles)
        bundles = _take(bundles, arrivals, reading, market, cluster)
        learned = _date_orders(bundles) != first_orders
        for bundle in bundles:
            if arrivals[bundle].failures and (learned or bundle.in_part):
                bundle.whole = True
                del arrivals[bundle]
        bundles = _take(bundles, arrivals, reading, market, cluster)
        cluster.run([Task(Location.remove, (arrival.staging,)) for arrival in arrivals.values() if arrival.staged])
    finally:
        (market.place.parent / _STAGING).remove()
    name_skipped([name for bundle in bundles for name in arrivals[bundle].context.skipped])
    return {bundle: arrivals[bundle].failures for bundle in bundles}


def _date_orders(bundles: Sequence[Bundle]) -> set[str]:
    return {order for bundle in bundles for order in bundle.date_orders}


def _take(
    bundles: list[Bundle], arrivals: dict[Bundle, Arrival], reading: Reading, market: MarketStore, cluster: OnDemand
) -> list[Bundle]:
    """Read and merge the bundles that have no arrival yet, and give each its own."""
    settled, staging = set(arrivals), market.place.parent / _STAGING
    while waiting := [bundle for bundle in bundles if bundle not in arrivals]:
        orders = _date_orders(bundles)
        sent = [bundle for bundle in waiting if _suits_a_worker(bundle.to_read)]
        tasks = [Task(stage_if_seen, (bundle.to_read, reading, orders, staging)) for bundle in sent]
        returned = dict(zip(sent, cluster.run(tasks), strict=True))
        for bundle in waiting:
            arrivals[bundle] = arrival = returned.get(bundle) or _stage(bundle.to_read, reading, orders, staging)
            kept = bundle.symbols if bundle.in_part else set()
            bundle.symbols = kept | {source.symbol for source in arrival.staged}
            bundle.named |= {failure.symbol for failure in arrival.failures}
            bundle.date_orders |= arrival.context.date_orders
        bundles = joined(bundles)
    fresh = {bundle: bundle.in_part for bundle in bundles if bundle not in settled}
    if any(own.ranges for bundle in fresh for own in arrivals[bundle].staged):
        market.allow_ranges()  # here, so that no two workers write the store's root
    tasks = [Task(merge, (market, own, alone)) for bundle, alone in fresh.items() for own in arrivals[bundle].staged]
    outcomes = iter(cluster.run(tasks))
    for arrival in map(arrivals.__getitem__, fresh):
        arrival.failures += filter(None, islice(outcomes, len(arrival.staged)))
    return bundles


def _suits_a_worker(files: Sequence[File]) -> bool:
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


def merge(market: MarketStore, staged: Source, alone: bool) -> Failure | None:
    """Merge a symbol's staged bars. If they were read ``alone``, they must not need the older files."""
    try:
        market.merge(staged.load(), _refuse_unless_independent if alone else None)
    except StoredBarsError as error:
        return Failure.of(staged.symbol, staged.origin, error)
    return None


def _refuse_unless_independent(old: Bars, new: Bars) -> None:
    """On a day that another file covers too, a bar, a running total or a conflict may span both."""
    totals = [any(note.kind is Kind.RUNNING_TOTAL for note in bars.notes) for bars in (old, new)]
    if new.clock[0] // DAY <= old.clock[-1] // DAY or totals[0] != totals[1]:
        raise StoredBarsError("Its new files cannot be read without the older ones.")
