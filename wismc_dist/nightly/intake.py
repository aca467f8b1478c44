"""Tonight's bars: merged into the store, cut to their windows, and screened for short, new and stale symbols."""

import logging
import time
from collections.abc import Collection, Sequence
from typing import NamedTuple

from wismc_dist.calibration.inputs import gather_sources, unmatched
from wismc_dist.jobs.job import Job
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import DAY
from wismc_dist.market.failures import Failure, for_each_symbol, require_any
from wismc_dist.market.reading.folders import NoFilesError, expand
from wismc_dist.market.store import MarketStore, is_store
from wismc_dist.market.window import Window, windowed
from wismc_dist.model.seasons.fitting import FEWEST_DAYS
from wismc_dist.runs.store import MARKET_NAME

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


def take_in(job: Job, known: Collection[str] | None) -> Intake:
    """Read tonight's inputs. ``known`` has the symbols of earlier nights, unless this is the first."""
    windows, failures = _windows(job)
    unread, newest = {failure.symbol for failure in failures}, max(window.newest for window in windows)
    intake = Intake({}, {}, {}, failures, [])
    for window in windows:
        symbol, settings = window.source.symbol, job.settings_for(window.source.symbol)
        flags = [] if known is None or symbol in known else [f"new symbol, from {window.source.origin}"]
        behind = newest - window.due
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
            dead = Failure(
                symbol, f"It has had no bars since {window.last}. Mend its feed, or remove it with 'wismc drop'."
            )
            (intake.failures if behind >= _DEAD else intake.overdue).append(dead)
    require_any(
        list(intake.windows),
        [*failures, *(Failure(symbol, f"{symbol} is {flag}.") for symbol, flag in intake.waiting.items())],
    )
    return intake


def _windows(job: Job) -> tuple[Sequence[Window], list[Failure]]:
    """Merge the inputs into the market store, and cut every stored symbol. One whose file is broken keeps its bars."""
    inputs, market = [], MarketStore.create(job.folder / MARKET_NAME)
    for name in job.inputs:
        try:
            inputs += [name] if is_store(job.locate(name)) or expand(job.locate(name)) else []
        except NoFilesError:
            logger.info("%s has no files tonight.", job.locate(name))
    reading = job.model_copy(update={"inputs": tuple(inputs), "conflicts": job.conflicts or "latest"})
    new, failures = gather_sources(reading, (), market.merge) if inputs or not job.inputs else ([], [])
    found = {
        source.symbol: source for source in (*market.sources(), *new) if not job.symbols or source.symbol in job.symbols
    }
    failures += unmatched(job, found.values(), failures)
    windows, uncut = for_each_symbol(
        map(found.__getitem__, sorted(found)),
        lambda source: windowed(source, job.settings_for(source.symbol), job.window),
    )
    require_any(windows, failures := failures + uncut)
    return windows, list({failure.symbol: failure for failure in failures}.values())


def _lack(window: Window, settings: Settings) -> str | None:
    """Say what a symbol lacks for a fit, if more days would bring it."""
    days = window.days - (max(round(settings.holdout * window.days), 1) if settings.holdout else 0)
    if settings.seasonal and days < FEWEST_DAYS:
        return f"it has {days} of the {FEWEST_DAYS} days that a seasonal fit needs"
    if (returns := window.returns * days // window.days) < settings.fewest_returns:
        return f"it has {returns:,} of the {settings.fewest_returns:,} returns that a fit needs"
    return None
