"""The figures that users can ask for by name, each drawn from a symbol's part of a run store."""

from collections.abc import Callable
from typing import Any

from wismc_dist.errors import InputError
from wismc_dist.evaluation.daily_facts import DailyComparison
from wismc_dist.report.figures import calibration, days, facts, kernel, passage
from wismc_dist.report.figures.chart import Chart
from wismc_dist.runs.series_fit import SeriesFit
from wismc_dist.runs.store import SymbolStore


def _of_fit(draw: Callable[[SeriesFit], Chart]) -> Callable[..., Chart]:
    return lambda store, series="returns": draw(store.fit(series))


def _of_series(draw: Callable[[Any, str], Chart], read: Callable[[SymbolStore], Any]) -> Callable[..., Chart]:
    def figure(store: SymbolStore, series: str = "returns") -> Chart:
        store.fit(series)  # refuses a series that the symbol lacks
        return draw(read(store), series)

    return figure


def _daily_facts(store: SymbolStore) -> DailyComparison:
    analysis = store.analysis()
    if "days" not in analysis:
        raise InputError(f"The model of {store.entry.symbol} has no trading days to draw. Calibrate with --seasonal.")
    return analysis["days"]


def _sample_days(store: SymbolStore, side: str = "model") -> Chart:
    if side not in ("market", "model"):
        raise InputError(f"There is no side {side!r}. Choose market or model.")
    return days.samples(_daily_facts(store), side)


def _first_passage(store: SymbolStore, event: str = "returns") -> Chart:
    curves = store.analysis()["passage"]
    if event not in (events := passage.panels_of(curves)):
        raise InputError(f"There is no first-passage figure {event!r}. Choose from {', '.join(events)}.")
    return passage.first_passage(curves, event)


FIGURES: dict[str, Callable[..., Chart]] = {
    "autocorrelation": _of_fit(calibration.autocorrelation),
    "daily_autocorrelation": _of_series(days.memory, _daily_facts),
    "daily_levels": _of_series(days.through_time, _daily_facts),
    "distribution": _of_series(facts.distribution, lambda store: store.analysis()["facts"]),
    "first_passage": _first_passage,
    "heat_map": _of_fit(calibration.heat_map),
    "history": _of_series(facts.history, lambda store: store.series().attrs["overview"]),
    "profile": _of_series(days.profile, _daily_facts),
    "sample_days": _sample_days,
    "sojourns": _of_fit(kernel.sojourns),
    "transitions": _of_fit(kernel.transitions),
    "waiting_times": _of_series(facts.waiting_times, lambda store: store.analysis()["facts"]),
}
