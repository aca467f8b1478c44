"""What a nightly folder has to say in the morning: each symbol's status, its figures, and how the last ones fared."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple

from wismc_dist.market.failures import Failure
from wismc_dist.nightly.books import BooksTonight
from wismc_dist.nightly.forecast_history import ForecastHistory
from wismc_dist.nightly.history import History
from wismc_dist.nightly.last_outcomes import LookBack, look_back
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.forecast_figures import Forecast, named_forecasts
from wismc_dist.runs.forecasts import Row, published
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import Freshness, Manifest, SymbolStore

Status = Literal["fresh", "stale", "failed", "waiting", "missing"]
REFIT_FAILED = "The last refit failed, so these figures are from an earlier one."
_MISSING = "It was fitted the night before, and is no longer among the job's symbols."


class Tonight(NamedTuple):
    """How the symbols stand. A night that writes no run may know better than the latest run does."""

    freshness: Mapping[str, Freshness]
    failures: Sequence[Failure]
    waiting: Mapping[str, str]
    books: BooksTonight | None = None

    @classmethod
    def after_failure(cls, latest: Manifest) -> "Tonight":
        """Take all of a run's figures for stale, since bars may have come that they do not know."""
        stale: dict[str, Freshness] = {
            symbol: {"session": own["session"], "close": own["close"], "status": "stale"}
            for symbol, own in latest.freshness.items()
        }
        failures = {entry.symbol: REFIT_FAILED for entry in latest.entries} | latest.reasons
        return cls(stale, [Failure(*failure) for failure in failures.items()], latest.waiting)


@dataclass(frozen=True, kw_only=True)
class SymbolMorning:
    """One symbol. Only a fresh or a stale one has figures."""

    symbol: str
    status: Status
    reason: str = ""  # why it is not fresh
    freshness: Freshness | None = None
    rows: Sequence[Row] = ()  # as they were published
    forecasts: Sequence[Forecast] = ()  # the same
    past: LookBack = field(default_factory=LookBack)
    splits: Sequence[str] = ()
    warnings: Sequence[str] = ()  # about the forecasts
    data_warnings: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Morning:
    """All that the morning page shows."""

    written: datetime
    as_of: datetime | None  # of a replay
    horizons: Sequence[str]  # as the job wrote them
    run: Results | None = None  # from which the figures are
    symbols: Sequence[SymbolMorning] = ()
    books: BooksTonight | None = None  # if the job has positions
    error: str = ""  # that stopped tonight's refit
    unwritten: Mapping[str, str] = field(default_factory=dict)  # by name: why a file does not hold these figures

    @property
    def holds_until(self) -> datetime | None:
        """The first close of a fresh symbol's session. One with no zone is on this machine's clock."""
        fresh = (own.freshness for own in self.symbols if own.freshness and own.status == "fresh")
        return min((datetime.fromisoformat(own["close"]) for own in fresh), key=datetime.timestamp, default=None)

    def of_run(self, run: Results, tonight: Tonight, history: History, forecasts: ForecastHistory) -> "Morning":
        """Fill in the symbols, by name."""
        reasons = {failure.symbol: failure.reason for failure in tonight.failures}
        stores = run.symbols() if run.manifest.job.get("forecast") else ()
        with_figures = [_with_figures(run, store, tonight, reasons, forecasts) for store in stores]
        in_rising_priority = [
            *(SymbolMorning(symbol=own, status="missing", reason=_MISSING) for own in _of_last_night(run, history)),
            *(
                SymbolMorning(symbol=own, status="waiting", reason=f"It is {flag}.")
                for own, flag in tonight.waiting.items()
            ),
            *(SymbolMorning(symbol=own, status="failed", reason=reason) for own, reason in reasons.items()),
            *with_figures,
        ]
        symbols = {own.symbol: own for own in in_rising_priority}
        return replace(
            self, run=run, books=tonight.books or self.books, symbols=[symbols[symbol] for symbol in sorted(symbols)]
        )


def _with_figures(
    run: Results, store: SymbolStore, tonight: Tonight, reasons: Mapping[str, str], history: ForecastHistory
) -> SymbolMorning:
    record, freshness = published(run, store), tonight.freshness.get(store.symbol)
    forecasts = named_forecasts(run, record["forecasts"])
    status = freshness["status"] if freshness else "stale"
    past = look_back(history.tracks.get(store.symbol), forecasts, has_split=bool(record["splits"]))
    is_old_news = status == "stale" and past.day_published < run.folder.name[:10]
    past = LookBack() if is_old_news else past
    return SymbolMorning(
        symbol=store.symbol,
        status=status,
        reason=reasons.get(store.symbol, ""),
        freshness=freshness,
        rows=record["forecasts"],
        forecasts=forecasts,
        past=past,
        splits=record["splits"],
        warnings=[*past.warnings, *history.flags(forecasts), *record["warnings"]],
        data_warnings=read_summary(store).warnings,
    )


def _of_last_night(run: Results, history: History) -> Iterator[str]:
    """Name the symbols of the runs since those of the day before. A run's name begins with its day."""
    today = run.folder.name[:10]
    day_before = max((name[:10] for name in history.runs if name[:10] < today), default=today)
    return (symbol for (symbol, _), track in history.tracks.items() if track[-1].run[:10] >= day_before)
