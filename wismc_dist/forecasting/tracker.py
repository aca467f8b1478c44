"""A model that has followed later bars, with no refit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel, series_of_data
from wismc_dist.forecasting.forecaster import Forecaster, Origins
from wismc_dist.forecasting.new_bar_warnings import Seen
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import check_overlap, joined, shaped_like, stands_for
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.forecasts.state_filter import State

Data = Bars | Returns
_NO_ROWS = np.zeros(0, np.int64)


class _Update(NamedTuple):
    """The bars of one update, and the update before. Linking them makes a new one cost the same after any number."""

    bars: Data
    before: "_Update | None"


@dataclass(frozen=True, eq=False, repr=False)
class Tracker:
    """A forecaster, its state after the fitted bars and after the last one, and the bars since its own data."""

    forecaster: Forecaster
    after_fitted: State
    state: State
    seen: Seen
    update: _Update | None = None

    @classmethod
    def of(cls, fitted: SymbolModel) -> "Tracker":
        """Follow a model's own data."""
        forecaster = Forecaster(fitted)
        follower, days = forecaster.follower, forecaster.fitted_days
        state = after_fitted = follower.follow(follower.start(), days, _NO_ROWS)[1]
        if len((held_out := forecaster.laid.days.take(slice(len(days.log_return), None))).log_return):
            state = follower.follow(state, held_out, _NO_ROWS)[1]
        return cls(forecaster, after_fitted, state, Seen(forecaster))

    @property
    def last(self) -> Data:
        """The last known bar."""
        return (self.update.bars if self.update else self.forecaster.known).take(slice(-1, None))

    def known(self, since: int = -(2**63)) -> Data:
        """Return the known bars from the last one before a time."""
        parts, update = list[Data](), self.update
        while update and not (parts and parts[-1].time[0] <= since):
            parts.append(update.bars)
            update = update.before
        if not (parts and parts[-1].time[0] <= since):
            own = self.forecaster.known
            parts.append(own.take(slice(max(int(np.searchsorted(own.time, since)) - 1, 0), None)))
        return joined(parts[::-1])

    def admitted(self, new: Data) -> Data:
        """Return new bars in the model's own shape, or refuse them."""
        own, symbol = self.forecaster.known, self.forecaster.fitted.symbol
        if isinstance(new, Returns) or isinstance(own, Returns):
            return self._admitted_returns(new)
        try:
            if not stands_for(new.symbol, symbol):
                raise InputError(
                    f"These are bars of {new.symbol}, and the model is of {symbol}. If they are {symbol}'s after all, "
                    "name the file after it, or give it a symbol column."
                )
            shaped = shaped_like(new, own, self.forecaster.fitted.trading_days.shaping)
            if len(shaped) and shaped.time[0] <= self.last.time[0]:
                check_overlap(shaped, self.known(int(shaped.time[0])))
        except InputError as error:
            raise InputError(f"{new.origin}: {error}") from None
        return shaped

    def moved_on(self, new: Data) -> tuple["Tracker", list[str]]:
        """Follow those of some admitted bars that are not known yet. Return the warnings about them too."""
        last, symbol = self.last, self.forecaster.fitted.symbol
        warnings = [f"{symbol}: {text}" for text, warning in new.notes if warning] if isinstance(new, Bars) else []
        if not len(fresh := new.take(slice(int(np.searchsorted(new.time, last.time[0], "right")), None))):
            return self, warnings
        days, rows = self.forecaster.lay_out(last, fresh)
        warnings += self.seen.warnings(last, fresh, days.take(rows))
        named = symbol == "data" or new.symbol.casefold() in (symbol.casefold(), "data")
        if isinstance(new, Bars) and len(fresh) == len(new) and not named:
            warnings.append(f"{new.origin} was taken for bars of {symbol}. To be sure of that, name the file after it.")
        state = self.forecaster.follower.follow(self.state, days, _NO_ROWS)[1]
        return replace(self, state=state, update=_Update(fresh, self.update)), warnings

    def origins(self, given: Data | None, every: int | None) -> Origins:
        """Stand at the last of some known bars, or at those of them that are every so many after the fitted ones."""
        forecaster, last = self.forecaster, self.last
        if given is not None and not len(given):
            given = None  # they all lay outside the hours
        first, end = (int(given.time[0]), int(given.time[-1])) if given else (-(2**63), int(last.time[0]))
        if not every and end == last.time[0]:
            return Origins(last, self.state.last)
        known, start = self.known(), forecaster.fitted_bars
        if (stop := int(np.searchsorted(known.time, end, "right"))) == start and not every:
            return Origins(known.take(slice(start - 1, start)), self.after_fitted.last)
        later = known.take(slice(start, stop))
        picks = np.arange(len(later))[slice(every - 1, None, every) if every else slice(-1, None)]
        if not len(picks := picks[later.time[picks] >= first]):
            wanted = (
                f"and --every {every} picks none of those that were given"
                if len(later)
                else "and a forecast needs later ones"
            )
            raise InputError(
                f"{forecaster.fitted.symbol} has {len(later):,} bars after the fitted ones, which end at "
                f"{known.stamp(start - 1)}, {wanted}. Give bars from after that time."
            )
        days, rows = forecaster.lay_out(known.take(slice(start - 1, start)), later)
        return Origins(later.take(picks), forecaster.follower.follow(self.after_fitted, days, rows[picks])[0])

    @cached_property
    def fitted(self) -> SymbolModel:
        """The model with all the known bars as its data, to simulate from their end."""
        own = self.forecaster.fitted
        if not self.update:
            return own
        known, seasons, data = self.known(), own.observed[1], dict(own.data)
        observed = (
            known if isinstance(known, Returns) else TradingDays(known, own.trading_days.shaping, own.trading_days)
        )
        series = series_of_data(observed, seasons)
        data["bars"] = len(series["returns"])
        if isinstance(known, Bars):
            data["last_price"] = float(known.price[-1])
            if known.volume is not None and data["last_volume"]:
                data["last_volume"] = float(known.volume[known.volume > 0][-1])
        return replace(
            own, series={name: series[name] for name in own.series}, data=data, read=lambda: (observed, seasons)
        )

    def _admitted_returns(self, new: Data) -> Data:
        own = self.forecaster.known
        if not isinstance(own, Returns) or not isinstance(new, Returns):
            kind = "bare returns" if isinstance(own, Returns) else "bars, with times and prices"
            raise InputError(f"The model was fitted to {kind}. Give the new data in the same way.")
        if not own.dated:
            return replace(own, time=self.last.time[0] + 1 + np.arange(len(new)), value=new.value)
        if not new.dated or (new.zone is None) != (own.zone is None):
            raise InputError("The model's returns have times. Give a Series whose index is like theirs.")
        check_overlap(new, self.known(int(new.time[0])))
        return new
