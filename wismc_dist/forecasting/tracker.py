"""Following later bars with a model, with no refit. An update makes a new tracker, around the very same model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.loading import load_model
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.corrections import Corrections, read_corrections
from wismc_dist.forecasting.feed_watch import FeedWatch
from wismc_dist.forecasting.filled_bars import fill_gaps_after
from wismc_dist.forecasting.forecaster import Forecaster
from wismc_dist.forecasting.new_bar_checks import NewBarChecks
from wismc_dist.forecasting.origins import Origins
from wismc_dist.jobs.forecast_request import Every
from wismc_dist.market.bar_names import is_named_after
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.likely_splits import likely_splits, split_warnings
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.forecasts.nights import BreakMoves
from wismc_dist.model.forecasts.origin_state import OriginState
from wismc_dist.model.forecasts.state_filter import FilterState
from wismc_dist.model.seasons.adjusting import SPLIT
from wismc_dist.runs.store import SymbolStore

Data = Bars | Returns
_EARLIEST = -(2**63)


class _Update(NamedTuple):
    """The bars of one update, and the update before. Linking them makes a new one cost the same after any number."""

    bars: Data
    before: "_Update | None"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tracker:
    """A forecaster, the bars that came after its model's own, and the filter's state after the last of them."""

    forecaster: Forecaster
    checks: NewBarChecks
    state_after_fitted: FilterState  # from which origins among the later bars are found
    state: FilterState
    feed: FeedWatch
    later: _Update | None = None
    later_breaks: BreakMoves | None = None

    @classmethod
    def of_run(cls, store: SymbolStore) -> "Tracker":
        """Load a run's model of one symbol, with what its forecasts have learnt."""
        return cls.of(load_model(store), read_corrections(store))

    @classmethod
    def of(cls, model: SymbolModel, learnt: Corrections | None = None) -> "Tracker":
        """Follow a model's own data."""
        forecaster = Forecaster(model, learnt or Corrections())
        state_filter, fitted = forecaster.state_filter, forecaster.fitted
        state = after_fitted = state_filter.advance(state_filter.start(), fitted.days)
        if len(fitted.held_out.log_return):
            state = state_filter.advance(state, fitted.held_out)
        return cls(
            forecaster=forecaster,
            checks=NewBarChecks(forecaster),
            state_after_fitted=after_fitted,
            state=state,
            feed=FeedWatch.after(model.bars, fitted.days),
        )

    @property
    def model(self) -> SymbolModel:
        """The model as it was fitted."""
        return self.forecaster.model

    @cached_property
    def extended_model(self) -> SymbolModel:
        """A copy of the model with the same parameters, whose data runs to the last known bar, to simulate from."""
        return self.model.extended_to(self.known()) if self.later else self.model

    @property
    def last(self) -> Data:
        """The last known bar."""
        return (self.later.bars if self.later else self.model.bars).take(slice(-1, None))

    def known(self, since: int = _EARLIEST) -> Data:
        """Return the known bars. With ``since``, those well before that time may be left out."""
        parts, update = list[Data](), self.later
        while update:
            parts.append(update.bars)
            if update.bars.time[0] <= since:
                return joined(parts[::-1])
            update = update.before
        own = self.model.bars
        first = max(int(np.searchsorted(own.time, since)) - 1, 0)
        return joined([own.take(slice(first, None)), *parts[::-1]])

    def updated(self, new: Data) -> tuple["Tracker", list[str]]:
        """Follow those of some checked bars that are not known yet. Return the warnings about them too."""
        last, symbol = self.last, self.model.symbol
        warnings = [f"{symbol}: {note.text}" for note in new.notes if note.warning] if isinstance(new, Bars) else []
        fresh = new.take(slice(int(np.searchsorted(new.time, last.time[0], "right")), None))
        if not len(fresh):
            return self, warnings
        filled = fill_gaps_after(self.model, last, fresh)
        warnings += self.checks.warnings(last, fresh, filled.days.take(filled.rows))
        warnings += [f"{symbol}: {text}" for text in self._of_splits(fresh, filled.days.log_return[filled.rows])]
        feed, of_feed = self.feed.following(joined([last, fresh]))
        warnings += [f"{symbol}: {text}" for text in of_feed]
        if isinstance(new, Bars) and len(fresh) == len(new) and not self._knows_by_name(new):
            warnings.append(f"{new.origin} was taken for bars of {symbol}. To be sure of that, name the file after it.")
        breaks = self.later_breaks
        if len(filled.reopenings.rows):
            new_breaks = self.forecaster.break_moves(self.state, filled)
            breaks = breaks.then(new_breaks) if breaks else new_breaks
        state = self.forecaster.state_filter.advance(self.state, filled.days)
        return replace(self, state=state, feed=feed, later=_Update(fresh, self.later), later_breaks=breaks), warnings

    def origins(self, given: Data | None = None, every: Every | None = None) -> Origins:
        """Return the origin at the last given bar, or the last known one.

        With ``every``, return an origin at each such bar that is an Nth one after the fitted bars, or a close.
        """
        if given is None or not len(given):  # bars that all lay outside the hours count as none
            first_time, last_time = _EARLIEST, int(self.last.time[0])
        else:
            first_time, last_time = int(given.time[0]), int(given.time[-1])
        if not every and last_time == self.last.time[0]:
            return self._origins(self.last, self.state.last)

        known, fitted = self.known(), self.forecaster.fitted.count
        last_fitted = self.at_last_fitted()
        if not every and last_time == last_fitted.bars.time[0]:
            return last_fitted

        later = known.take(slice(fitted, int(np.searchsorted(known.time, last_time, "right"))))
        picks = self._picks(later, every)
        picks = picks[later.time[picks] >= first_time]
        if not len(picks):
            lack = (
                f"--every {every} picks none of those that were given" if len(later) else "a forecast needs later ones"
            )
            raise InputError(
                f"{self.model.symbol} has {len(later):,} bars after the fitted ones, which end at "
                f"{last_fitted.bars.stamp(0)}, and {lack}. Give bars from after that time."
            )
        return self.origins_at(picks, day_over=every == "close")

    def origins_at(self, picks: Ints, day_over: bool = False) -> Origins:
        """Return the origins at some of the bars after the fitted ones, which are numbered from 0."""
        known, fitted = self.known(), self.forecaster.fitted.count
        later = known.take(slice(fitted, fitted + picks[-1] + 1))
        days, rows, _ = fill_gaps_after(self.model, known.take(slice(fitted - 1, fitted)), later)
        states = self.forecaster.state_filter.origins_at(self.state_after_fitted, days, rows[picks])
        return self._origins(later.take(picks), states, day_over)

    def at_last_fitted(self) -> Origins:
        """Return the origin at the last bar that was fitted."""
        fitted = self.forecaster.fitted.count
        return self._origins(self.model.bars.take(slice(fitted - 1, fitted)), self.state_after_fitted.last)

    def at_close(self) -> Origins:
        """Return the origin at the last known bar, for a caller who knows that its day is over."""
        return self._origins(self.last, self.state.last, day_over=True)

    def _picks(self, later: Data, every: Every | None) -> Ints:
        if every != "close":
            return np.arange(len(later))[slice(every - 1, None, every) if every else slice(-1, None)]
        if isinstance(later, Returns):
            raise InputError("A model of bare returns has no closes. Give --every a number of bars.")
        return self.forecaster.clock.closes_among(later)

    def _origins(self, bars: Data, state: OriginState, day_over: bool = False) -> Origins:
        return Origins(bars, state, day_over=np.full(len(bars), day_over), breaks=lambda: self._breaks)

    @cached_property
    def _breaks(self) -> BreakMoves:
        """The moves over all known breaks, less those of likely splits."""
        own = self.forecaster.own_breaks
        breaks = own.then(self.later_breaks) if self.later_breaks else own
        if (np.abs(breaks.log_return) >= SPLIT).any() and isinstance(known := self.known(), Bars):
            return breaks.take(~np.isin(breaks.time, [known.time[split.row] for split in likely_splits(known)]))
        return breaks

    def _of_splits(self, fresh: Data, moves: Floats) -> Iterator[str]:
        """Name the likely splits among some fresh bars, and the other moves that are as large."""
        if isinstance(fresh, Bars) and len(times := fresh.time[np.abs(moves) >= SPLIT]):
            known = joined([self.known(), fresh])
            assert isinstance(known, Bars)
            yield from split_warnings(known, np.searchsorted(known.time, times))

    def _knows_by_name(self, new: Bars) -> bool:
        symbol = self.model.symbol
        return "data" in (symbol, new.symbol.casefold()) or is_named_after(new, symbol)
