"""Tonight's bars: merged into the store, cut to their windows, and screened for short, new and stale symbols."""

import logging
import time
from collections.abc import Collection
from typing import NamedTuple

from wismc_dist.calibration.inputs import check_symbols, stores_and_files, unmatched
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import DAY
from wismc_dist.market.failures import Failure, require_any
from wismc_dist.market.ingest import files_in
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.window import Window, windowed
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.model.seasons.fitting import FEWEST_DAYS
from wismc_dist.nightly.arrivals import merge_bundles
from wismc_dist.nightly.bundles import bundles_of
from wismc_dist.nightly.ledger import Ledger
from wismc_dist.runs.store import MARKET_NAME
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest

logger = logging.getLogger(__name__)
_DEAD = 7 * DAY  # overdue, at which a stale symbol counts as failed
_DELIVERY = DAY // 2  # by which a day's bars may follow the calendar's close


class Intake(NamedTuple):
    """The symbols to fit, and what is to be said of each symbol."""

    windows: dict[str, Window]
    flags: dict[str, list[str]]  # of the symbols to fit
    waiting: dict[str, str]  # the flag of each symbol that is too short
    failures: list[Failure]
    overdue: list[Failure]  # dead by the calendar alone, which is no failure while old days are being replayed
    ledger: Ledger  # to be written with tonight's run, if there is one


def take_in(job: Job, known: Collection[str] | None, cluster: OnDemand) -> Intake:
    """Read tonight's inputs. ``known`` has the symbols of earlier nights, unless this is the first."""
    options = job.model_dump(include=set(Reading.model_fields) - {"conflicts"})
    reading = Reading(**options, conflicts=job.conflicts or "latest")
    ledger = Ledger.open(job.folder, reading.model_dump(mode="json"))
    windows, failures = _windows(job, reading, ledger, cluster)
    unread, leader = {failure.symbol for failure in failures}, max(windows, key=lambda window: window.newest)
    intake = Intake(windows={}, flags={}, waiting={}, failures=failures, overdue=[], ledger=ledger)
    for window in windows:
        symbol, settings = window.source.symbol, job.settings_for(window.source.symbol)
        if window.unfinished:
            logger.info("%s: the bars end at %s, before the usual close, so that day waits.", symbol, window.unfinished)
        flags = [] if known is None or symbol in known else [f"new symbol, from {window.source.origin}"]
        behind = leader.newest - window.due
        overdue = time.time_ns() - _DELIVERY - window.due if settings.calendar else -1
        if symbol in unread:
            flags.append(f"stale: its new data could not be read, and it ends on {window.last}")
        elif max(behind, overdue) >= 0:
            flags.append(
                f"stale: it ends on {window.last}, behind the {'other symbols' if behind >= 0 else 'calendar'}"
            )
        if lack := _lack(window, settings):
            intake.waiting[symbol] = "; ".join([f"waiting: {lack}", *flags])
            continue
        intake.windows[symbol], intake.flags[symbol] = window, flags
        if symbol not in unread and max(behind, overdue) >= _DEAD:
            ahead = (leader.unfinished or leader.last)[:10]
            others = f", while {leader.source.symbol} has bars to {ahead}" if behind >= _DEAD else ""
            remedy = "Mend its feed, or remove it with 'wismc drop'."
            dead = Failure(symbol, f"It has had no bars since {window.last}{others}. {remedy}")
            (intake.failures if behind >= _DEAD else intake.overdue).append(dead)
    require_any(
        list(intake.windows),
        [*failures, *(Failure(symbol, f"{symbol} is {flag}.") for symbol, flag in intake.waiting.items())],
    )
    return intake


def _windows(job: Job, reading: Reading, ledger: Ledger, cluster: OnDemand) -> tuple[list[Window], list[Failure]]:
    """Merge the inputs into the market store, and cut every stored symbol. One whose file is broken keeps its bars."""
    sources, failures = _sources(job, reading, ledger, cluster)
    failures += unmatched(job, sources, failures)
    keys = {own: digest(own.digest, job.settings_for(own.symbol).model_dump(), job.window) for own in sources}
    windows = {source: ledger.window(source, key) for source, key in keys.items()}
    uncut = [source for source in sources if not windows[source]]
    tasks = [Task(cut, (source, job.settings_for(source.symbol), job.window)) for source in uncut]
    for source, outcome in zip(uncut, cluster.run(tasks), strict=True):
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            windows[source] = outcome
            ledger.note(outcome, keys[source])
    require_any(found := [window for window in windows.values() if window], failures)
    return found, list({failure.symbol: failure for failure in failures}.values())


def _sources(job: Job, reading: Reading, ledger: Ledger, cluster: OnDemand) -> tuple[list[Source], list[Failure]]:
    """Return the wanted symbols of the job's own store and of the stores among its inputs, by name."""
    market = MarketStore.create(job.folder / MARKET_NAME)
    (others, places), stored = stores_and_files(job, job.inputs, False), {own.symbol for own in market.sources()}
    intact = (entry for entry in ledger.taken if stored.issuperset(entry.symbols))
    bundles = bundles_of(files_in(places, _no_files), intact, job.symbol)
    outcomes = merge_bundles(bundles, reading, market, cluster)
    ledger.taken = [bundle.taken for bundle, failures in outcomes.items() if not failures]
    read = {symbol for bundle in outcomes for symbol in bundle.symbols}
    failures = sorted(
        failure
        for own in outcomes.values()
        for failure in own
        if not job.symbols or failure.symbol in job.symbols or not read
    )
    check_symbols(job, [*read | {failure.symbol for failure in failures}, *(own.symbol for own in others)], stored)
    found = {own.symbol: own for own in (*market.sources(), *others) if not job.symbols or own.symbol in job.symbols}
    return [found[symbol] for symbol in sorted(found)], failures


def _no_files(place: Location) -> None:
    logger.info("%s has no files tonight.", place)


def cut(source: Source, settings: Settings, days: int) -> Window | Failure:
    """Cut a symbol's window, or say why it has none."""
    try:
        return windowed(source, settings, days)
    except InputError as error:
        return Failure.of(source.symbol, source.origin, error)


def _lack(window: Window, settings: Settings) -> str | None:
    """Say what a symbol lacks for a fit, if more days would bring it."""
    days = window.days - (max(round(settings.holdout * window.days), 1) if settings.holdout else 0)
    if settings.seasonal and days < FEWEST_DAYS:
        return f"it has {days} of the {FEWEST_DAYS} days that a seasonal fit needs"
    if (returns := window.returns * days // window.days) < settings.fewest_returns:
        return f"it has {returns:,} of the {settings.fewest_returns:,} returns that a fit needs"
    return None
