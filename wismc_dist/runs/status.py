"""How far a run has come, read from its store while it runs or after."""

from datetime import datetime, timedelta
from typing import Literal, TypedDict

from wismc_dist.jobs.job import Job
from wismc_dist.market.failures import FailureRow, failure_rows
from wismc_dist.market.sessions.moments import elapsed, now
from wismc_dist.runs.backtests import BacktestManifest, BacktestStore
from wismc_dist.runs.dated_runs import DatedRuns
from wismc_dist.runs.nightly_pointer import latest_run
from wismc_dist.runs.results import find_run
from wismc_dist.runs.store import Freshness, Manifest, RunStore, SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.lock import is_locked
from wismc_dist.storage.records import read_attrs

State = Literal["running", "interrupted", "finished"]


class SymbolProgress(TypedDict):
    """How far one symbol has come."""

    symbol: str
    finished: bool
    share: float  # of its replications, or in a backtest of its windows, from 0 to 1


class Status(TypedDict):
    """What ``wismc status --json`` prints."""

    run: str  # the folder
    state: State
    started: str | None  # None while the data is being read
    symbols: list[SymbolProgress]
    failures: list[FailureRow]
    stale: dict[str, str]  # by symbol: the session, which is over, that a refit's latest forecasts are for


def status_of(place: Location, as_of: datetime | None = None) -> Status:
    """Describe a run, a backtest, or the newest run of a refit, as things stand now or ``as_of`` some time."""
    running = is_locked(place)
    if backtest := BacktestStore(place).manifest():
        return _of_backtest(BacktestStore(place), backtest, running)
    nights = DatedRuns(place).ours()
    latest = latest_run(place)
    stale = _stale(RunStore.at(place / latest if latest else place).finished, as_of or now())
    place = place / nights[-1] if nights else place
    store = RunStore.at(place)
    if running and not (store.begun or store.finished):
        return {"run": str(place), "state": "running", "started": None, "symbols": [], "failures": [], "stale": stale}
    folder, store = find_run(place)
    manifest = store.begun or store.finished
    assert manifest is not None
    job = Job.parse(manifest.job)
    return {
        "run": str(folder),
        "state": "running" if running else "interrupted" if store.begun else "finished",
        "started": manifest.time,
        "symbols": [_progress(SymbolStore(store.place, entry), job) for entry in manifest.entries],
        "failures": failure_rows(manifest.failures),
        "stale": stale,
    }


def _stale(published: Manifest | None, moment: datetime) -> dict[str, str]:
    """Find the forecasts that were stale when they were published, or whose session has ended since."""
    return {
        symbol: own["session"]
        for symbol, own in (published.freshness if published else {}).items()
        if is_stale(own, moment)
    }


def is_stale(freshness: Freshness, moment: datetime) -> bool:
    """Whether forecasts were stale when they were published, or their session has ended by some moment."""
    return freshness["status"] == "stale" or elapsed(datetime.fromisoformat(freshness["close"]), moment) >= timedelta()


def _of_backtest(store: BacktestStore, manifest: BacktestManifest, running: bool) -> Status:
    symbols: list[SymbolProgress] = []
    records = {"the books": manifest["books"]} if "books" in manifest else manifest["folds"]
    for symbol, folds in records.items():
        share = sum(read_attrs(store.place / "symbols" / fold) is not None for fold in folds) / max(len(folds), 1)
        symbols.append({"symbol": symbol, "finished": share == 1, "share": share})
    state: State = "running" if running else "finished" if manifest["finished"] else "interrupted"
    return {
        "run": str(store.folder),
        "state": state,
        "started": manifest["time"],
        "symbols": symbols,
        "failures": [],
        "stale": {},
    }


def _progress(store: SymbolStore, job: Job) -> SymbolProgress:
    settings, stored, planned = job.settings_for(store.entry.symbol), 0, 0
    finished = read_attrs(store.place / store.entry.analysis) is not None
    for series in () if finished else store.entry.fits:
        cells = settings.cells(series)
        batches = (read_attrs(place) or {} for place in store.batches(series, settings.scored))
        rows = (row for batch in batches for row in batch.get("cells", ()))
        units = {(tuple(row["cell"]), number) for row in rows for number in row["replications"]}
        stored += sum(number < settings.replications for _, number in units)
        planned += len(cells) * settings.replications
    return {
        "symbol": store.entry.symbol,
        "finished": finished,
        "share": 1.0 if finished else min(stored / planned, 1.0),
    }
