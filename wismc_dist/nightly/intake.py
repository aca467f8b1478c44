"""Tonight's bars: merged into the store, cut to their windows, and screened for short, new and stale symbols."""

import logging
from dataclasses import dataclass, field, replace
from datetime import datetime

from wismc_dist.calibration.bundles import bundles_of
from wismc_dist.calibration.inputs import check_symbols, stores_and_files, unmatched
from wismc_dist.errors import InputError
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.failures import Failure, FailureKind, require_any
from wismc_dist.market.ingest import files_in
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.moments import now
from wismc_dist.market.sessions.window import Window, windowed
from wismc_dist.market.splits import splits_of
from wismc_dist.market.store import MarketStore, Source
from wismc_dist.model.seasons.fitting import FEWEST_DAYS
from wismc_dist.nightly.arrivals import merge_bundles
from wismc_dist.nightly.ledger import Ledger
from wismc_dist.nightly.restoring import restore_bars
from wismc_dist.nightly.staleness import Staleness, leader_of
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import MARKET_NAME, Freshness
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest

logger = logging.getLogger(__name__)


@dataclass
class Intake:
    """The symbols to fit, and what is to be said of each symbol."""

    ledger: Ledger  # to be written with tonight's run, if there is one
    windows: dict[str, Window] = field(default_factory=dict)
    flags: dict[str, list[str]] = field(default_factory=dict)  # of the symbols to fit
    freshness: dict[str, Freshness] = field(default_factory=dict)  # of the same, if the job forecasts
    waiting: dict[str, str] = field(default_factory=dict)  # the flag of each symbol that is too short
    failures: list[Failure] = field(default_factory=list)
    overdue: list[Failure] = field(default_factory=list)  # dead by the clock alone, in a job with no forecasts
    repairs: list[str] = field(default_factory=list)


def take_in(job: Job, previous: Results | None, cluster: OnDemand) -> Intake:
    """Read tonight's inputs, which follow those of any ``previous`` run."""
    options = job.model_dump(include=set(Reading.model_fields) - {"conflicts", "splits"})  # the store is unadjusted
    reading = Reading(**options, conflicts=job.conflicts or "latest")
    intake = Intake(Ledger.open(job.folder, reading.model_dump(mode="json")))
    known = previous.manifest.symbols if previous else set()
    market = MarketStore.create(job.folder / MARKET_NAME)

    _restore(known - {source.symbol for source in market.sources()}, market, previous, intake)
    windows, intake.failures = _windows(job, reading, intake.ledger, cluster)
    damaged = {failure.symbol for failure in intake.failures if failure.kind is FailureKind.DAMAGE}
    if _restore(damaged, market, previous, intake):
        windows, intake.failures = _windows(job, reading, intake.ledger, cluster)
    require_any(windows, intake.failures)

    unread = {failure.symbol for failure in intake.failures}
    leader, moment = leader_of(windows), job.as_of or now()
    for window in windows:
        symbol = window.source.symbol
        has_calendar = job.settings_for(symbol).calendar is not None
        clock = moment if has_calendar or job.forecast or job.as_of else None
        staleness = Staleness(window=window, leader=leader, now=clock, has_calendar=has_calendar)
        _screen(job, staleness, intake, is_new=bool(previous) and symbol not in known, unread=symbol in unread)
    waiting = [Failure(symbol, f"{symbol} is {flag}.") for symbol, flag in intake.waiting.items()]
    require_any(list(intake.windows), intake.failures + waiting)
    return intake


def _screen(job: Job, staleness: Staleness, intake: Intake, *, is_new: bool, unread: bool) -> None:
    """Enter a symbol among those to fit or those that wait, with its flags and any failure."""
    window = staleness.window
    symbol = window.source.symbol
    if window.unfinished:
        logger.info("%s: the bars end at %s, before the usual close, so that day waits.", symbol, window.unfinished)
    flags = [f"new symbol, from {window.source.origin}"] if is_new else []
    if unread:
        flags.append(f"stale: its new data could not be read, and it ends on {window.last}")
    elif staleness.is_stale:
        flags.append(staleness.flag)
    if lack := _lack(window, job.settings_for(symbol)):
        intake.waiting[symbol] = "; ".join([f"waiting: {lack}", *flags])
        return
    intake.windows[symbol] = window
    intake.flags[symbol] = flags
    if job.forecast:
        intake.freshness[symbol] = staleness.freshness(unread)
    if unread:  # which is a failure already
        return
    if job.forecast and staleness.is_stale:
        intake.failures.append(Failure(symbol, staleness.stale_forecasts))
    elif staleness.is_dead:
        failures = intake.failures if staleness.is_dead_among_living else intake.overdue
        failures.append(Failure(symbol, staleness.dead_feed))


def _restore(symbols: set[str], market: MarketStore, previous: Results | None, intake: Intake) -> bool:
    """Mend some symbols' stored bars. If any had to be replaced, have all files read again, and return True."""
    repairs = [repair for symbol in sorted(symbols) if (repair := restore_bars(market, symbol, previous))]
    if repairs:
        intake.repairs += repairs
        intake.ledger.taken = []
    return bool(repairs)


def _windows(job: Job, reading: Reading, ledger: Ledger, cluster: OnDemand) -> tuple[list[Window], list[Failure]]:
    """Merge the inputs into the market store, and cut every stored symbol. One whose file is broken keeps its bars."""
    sources, failures = _sources(job, reading, ledger, cluster)
    failures += unmatched(job, sources, failures)
    splits = [split for split in job.splits or () if not job.as_of or split.date <= job.as_of.date().isoformat()]
    sources = [replace(source, splits=splits_of(source.symbol, splits)) for source in sources]
    cutting = job.window, str(job.as_of)
    keys = {own: digest(own.digest, job.settings_for(own.symbol).model_dump(), cutting, *own.splits) for own in sources}
    windows = {source: ledger.window(source, key) for source, key in keys.items()}
    uncut = [source for source in sources if not windows[source]]
    tasks = [Task(cut, (source, job.settings_for(source.symbol), job.window, job.as_of)) for source in uncut]
    for source, outcome in zip(uncut, cluster.run(tasks), strict=True):
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            windows[source] = outcome
            ledger.note(outcome, keys[source])
    one_each = {failure.symbol: failure for failure in failures}
    return [window for window in windows.values() if window], list(one_each.values())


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


def cut(source: Source, settings: Settings, days: int, as_of: datetime | None) -> Window | Failure:
    """Cut a symbol's window, or say why it has none."""
    try:
        return windowed(source, settings, days, as_of)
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
