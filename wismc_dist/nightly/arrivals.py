"""Merging tonight's files into the market store, on the workers, and reading no more than is needed.

New files are read alone if they only add later days. Otherwise, and after any fault, their whole bundle is read, so the
store ends up as if every file had been.
"""

from itertools import islice

from wismc_dist.calibration.bundles import Bundle
from wismc_dist.calibration.staging import Staging, date_orders, staging_in
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.failures import Failure
from wismc_dist.market.notes import Kind
from wismc_dist.market.options import Reading
from wismc_dist.market.store import MarketStore, Source, StoredBarsError
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand


def merge_bundles(
    bundles: list[Bundle], reading: Reading, market: MarketStore, cluster: OnDemand
) -> dict[Bundle, list[Failure]]:
    """Bring the store up to date. Return the bundles as they turned out, each with its failures."""
    with staging_in(market.place.parent, reading, cluster) as staging:
        first_orders = date_orders(bundles)
        bundles = _take(bundles, staging, market)
        staging.forget_failed(bundles, first_orders)
        bundles = _take(bundles, staging, market)
        staging.finish(bundles)
    return {bundle: staging.arrivals[bundle].failures for bundle in bundles}


def _take(bundles: list[Bundle], staging: Staging, market: MarketStore) -> list[Bundle]:
    """Read and merge the bundles that have no arrival yet."""
    arrivals, settled = staging.arrivals, set(staging.arrivals)
    bundles = staging.read(bundles)
    fresh = {bundle: bundle.in_part for bundle in bundles if bundle not in settled}
    if any(own.ranges for bundle in fresh for own in arrivals[bundle].staged):
        market.allow_ranges()  # here, so that no two workers write the store's root
    tasks = [Task(merge, (market, own, alone)) for bundle, alone in fresh.items() for own in arrivals[bundle].staged]
    outcomes = iter(staging.cluster.run(tasks))
    for arrival in map(arrivals.__getitem__, fresh):
        arrival.failures += filter(None, islice(outcomes, len(arrival.staged)))
    return bundles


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
