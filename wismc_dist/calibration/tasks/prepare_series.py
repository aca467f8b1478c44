"""The first task for a symbol: from its stored bars to its series."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wismc_dist.calibration.jumps import set_lone_jumps_aside, with_jumps
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.errors import InputError
from wismc_dist.evaluation.stylised_facts import overview
from wismc_dist.fitted.data import bounded
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.durations import duration_text
from wismc_dist.market.notes import Note
from wismc_dist.market.return_notes import NOISY_BELOW
from wismc_dist.market.series import Series
from wismc_dist.market.sessions.closures import with_closures
from wismc_dist.market.sessions.hours import active_hours, trading_days
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays, check_for_seasons
from wismc_dist.model.arrays import Floats
from wismc_dist.model.compiled.season_tables import Seasons
from wismc_dist.model.jumps import jump_limit
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.model.seasons.fitting import fit_seasons
from wismc_dist.runs.data_summary import DataSummary, Span, VolumeLevels
from wismc_dist.runs.days import has_current_ranges, has_days, renew_ranges, write_days
from wismc_dist.storage.records import Record, read_record, write_record

_FEWEST_MOVES = 20


def prepare(plan: SymbolPlan) -> list[str]:
    """Store the symbol's series unless they are whole here or in an earlier run, and name those to calibrate."""
    place = plan.store.place
    if plan.carry:  # the later tasks check the copy like any stored work, and redo what is damaged
        for name in sorted(plan.carry.place.files(), key=lambda name: -name.count("/")):
            (place / name).write((plan.carry.place / name).read() or b"")
        plan.store.page.write(plan.carry.page.read() or b"")
    record = read_record(place)
    if record and has_days(plan.store):
        if not has_current_ranges(plan.store):
            renew_ranges(plan.store, _shaped_bars(plan, record))
        return usable_series(DataSummary.parse(record.attrs), plan.settings)
    return usable_series(_store_series(plan, record), plan.settings)


def usable_series(summary: DataSummary, settings: Settings) -> list[str]:
    """Name the series that are asked for and that move."""
    if "returns" in settings.series:
        _require_moves(summary)
    if not (usable := [name for name in settings.series if summary.moves.get(name, 0) >= _FEWEST_MOVES]):
        raise InputError("There is no usable volume. Check the volume column, or use --series returns.")
    return list(usable)


class Prepared(NamedTuple):
    """A symbol's data, ready to calibrate on."""

    days: TradingDays
    series: dict[str, Floats]
    summary: DataSummary
    seasons: Seasons | None


def prepared(days: TradingDays, settings: Settings, bound: bool = True) -> Prepared:
    """Set closures and lone jumps aside, bound other jumps, and take out the seasons if they are asked for.

    With ``bound`` off the bars are taken as they are, as formats 1 and 2 took them.
    """
    if settings.seasonal:
        days.require_time_of_day()
    lone_jumps: tuple[int, ...] = ()
    if bound:
        bars, lone_jumps = set_lone_jumps_aside(with_closures(days.bars), settings)
        days = replace(days, bars=bars)
    series = screened_series(days.bars, settings)
    summary = replace(_describe(days.bars, series, settings), lone_jumps=lone_jumps)
    if not settings.seasonal:
        returns = series.values["returns"]
        limit = jump_limit(returns[: summary.fitted]) if bound else np.inf
        summary = with_jumps(summary, returns, limit, partial(_named_move, days))
        return Prepared(days=days, series=bounded(series.values, limit), summary=summary, seasons=None)

    _require_moves(summary)
    fitted = days.before(summary.fitted)
    notes = (*summary.notes, *check_for_seasons(fitted, days.bars.length, settings.holdout is not None))
    seasons = fit_seasons(fitted, days.slots, bound)
    adjusted = adjust(seasons, days.days)
    residuals = adjusted.series["volume"][: summary.fitted].cumsum()
    summary = replace(summary, notes=notes, residual_range=(float(residuals.min()), float(residuals.max())))
    unbounded = (days.days.log_return / adjusted.sizes.divisor)[days.days.schedule.has_return]
    summary = with_jumps(summary, unbounded, seasons.jump_limit, partial(_named_move, days))
    values = {name: adjusted.series[name] for name in series.values}
    return Prepared(days=days, series=values, summary=summary, seasons=seasons)


def _named_move(days: TradingDays, place: int) -> str:
    """Give the size and the time of the return at some place in the series."""
    row = np.flatnonzero(days.days.schedule.has_return)[place]
    return f"{np.expm1(days.days.log_return[row]):+.1%} at {days.bars.stamp(int(np.searchsorted(days.rows, row)))}"


def _shaped_bars(plan: SymbolPlan, stored: Record | None) -> Bars:
    """Load the bars. Stored series stay as they were made, so their bars are shaped as their own format did it."""
    in_format_1 = stored is not None and "hours" not in stored.attrs
    return shape(plan.source.load(), plan.settings, guess=not in_format_1)


def _store_series(plan: SymbolPlan, stored: Record | None) -> DataSummary:
    """Store the days, and then the series unless those are ``stored``. Return the facts about them."""
    in_format_3 = stored is None or "jump_limit" in stored.attrs
    bars = _shaped_bars(plan, stored)
    days = TradingDays(bars, plan.settings)
    if stored:
        days = TradingDays.restored(bars, plan.settings, stored.attrs.get("day_start"))
    days, values, summary, seasons = prepared(days, plan.settings, bound=in_format_3)
    write_days(plan.store, days.bars, plan.settings, seasons, days.start)
    if not stored:
        attrs = summary.recorded() | {"overview": overview(bars), "day_start": days.start}
        write_record(plan.store.place, attrs, {name: (("bar",), own) for name, own in values.items()})
    return summary


def _require_moves(summary: DataSummary) -> None:
    if (moves := summary.moves["returns"]) < _FEWEST_MOVES:
        how = f"moves only {moves} times" if moves else "is constant"
        raise InputError(f"The price {how}, so there are no returns to model. Check the price column.")


def _describe(bars: Bars, series: Series, settings: Settings) -> DataSummary:
    count, fitted = len(series.day), _fitted_bars(series, settings)
    if fitted < (fewest := settings.fewest_returns):
        raise InputError(
            f"Too few bars: {fitted:,} returns to fit, and {settings.lags} lags need at least {fewest:,}. "
            "Give more data, or lower --lags."
        )
    notes, earlier = list(series.notes), bars
    if fitted < count:
        earlier = bars.take(trading_days(bars)[0] < series.day[fitted])
        notes.append(Note(f"Held out the last {count - fitted:,} bars, from {bars.stamp(len(earlier))} on."))
    if fitted < NOISY_BELOW:
        notes.append(Note(f"Only {fitted:,} bars: the result is noisy. {NOISY_BELOW:,} or more are better.", True))
    moves = {name: int(np.count_nonzero(values[:fitted])) for name, values in series.values.items()}
    if moves.get("volume", _FEWEST_MOVES) < _FEWEST_MOVES:
        notes.append(Note("Volume hardly ever changes, so returns are modelled alone.", True))
    span = Span(
        first=bars.stamp(0),
        last=bars.stamp(-1),
        bar=duration_text(bars.length),
        hours=str(active_hours(bars, 0.5)) if bars.length < DAY else None,
        days=len(np.unique(series.day)),
    )
    return DataSummary(
        symbol=bars.symbol,
        returns=count,
        fitted=fitted,
        moves=moves,
        notes=tuple(notes),
        noisy=fitted < NOISY_BELOW,
        span=span,
        last_price=float(bars.price[-1]),
        volume=_volume_levels(bars, earlier),
    )


def _fitted_bars(series: Series, settings: Settings) -> int:
    """Count the bars of the days that are not held out."""
    if not settings.holdout or not len(series.day):
        return len(series.day)
    days = np.unique(series.day)
    fitted = int(np.argmax(series.day == days[-max(round(settings.holdout * len(days)), 1)]))
    if fitted and (held := len(series.day) - fitted) < max(2 * settings.lags, 40):
        raise InputError(f"Too few bars: {held:,} are held out, for {settings.lags} lags. Raise --holdout.")
    return fitted


def _volume_levels(bars: Bars, fitted: Bars) -> VolumeLevels | None:
    if bars.volume is None or fitted.volume is None or not len(traded := fitted.volume[fitted.volume > 0]):
        return None
    return VolumeLevels(
        last=float(bars.volume[bars.volume > 0][-1]),
        typical=float(np.exp(np.log(traded).mean())),
        least=float(traded.min()),
        most=float(traded.max()),
    )
