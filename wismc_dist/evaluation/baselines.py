"""The field's standard forecasts: component GARCH, HAR, and the rolling mean of volume."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import SPANS, Schedule
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.profiles import means_by, profile_of

_RECENT_BARS = 5, 30, 120
_ROLLING_DAYS = 20
_PATHS = 4000
_FLOOR = 0.01  # of a mean square, under which its log or its inverse would run away


@dataclass(frozen=True, eq=False)
class Baselines:
    """Forecasts from some real bars. They are fitted to the first bars, and see none after an origin."""

    real: Days  # only the bars that have a return
    fitted: int
    origins: Ints  # the last of those that each forecast knows
    coming: Schedule  # [origin, bar ahead]
    slots: int

    def component_garch(self, random: np.random.Generator) -> Iterator[ReturnLaw]:
        """Engle and Sokalska's model: a HAR of the day, times the time of day, times a GARCH(1,1)."""
        horizon, (omega, alpha, beta) = self.coming.day.shape[1], self.garch.params
        # On given shocks, the variance at each step is linear in the first step's.
        shocks = random.choice(self.garch.std_resid, (horizon, _PATHS))
        constant, slope = np.zeros((horizon, _PATHS)), np.ones((horizon, _PATHS))
        for step, growth in enumerate(alpha * shocks[:-1] ** 2 + beta):
            constant[step + 1], slope[step + 1] = omega + growth * constant[step], growth * slope[step]
        today = self.coming.day == self.real.schedule.day[self.origins, None]
        daily = np.where(today, self._daily[0][self._day[self.origins], None], self._tomorrow[:, None])
        scales, expected = daily * self.profile[self.coming.slot], self.garch_variances()
        for scale, variances in zip(scales, expected, strict=True):
            sums = np.sqrt(scale) @ (np.sqrt(constant + slope * variances[0]) * shocks)
            yield ReturnLaw(
                shape=np.sort(sums)[None], scale=np.ones(1), volatility=np.sqrt([(scale * variances).sum()])
            )

    def garch_variances(self) -> Floats:
        """Return the GARCH's expected variance at ``[origin, bar ahead]``."""
        from scipy.signal import lfilter

        omega, alpha, beta = self.garch.params
        before = [beta * self.garch.conditional_volatility[0] ** 2]
        steps = [lfilter([1], [1, -beta], omega + alpha * self.residuals**2, zi=before)[0][self.origins]]
        for _ in range(self.coming.day.shape[1] - 1):
            steps.append(omega + (alpha + beta) * steps[-1])
        return np.column_stack(steps)

    def har(self) -> ReturnLaw:
        """A regression of log realised variance on its past over minutes to weeks, with the tails that it left."""
        horizon, squares, profile = (
            self.coming.day.shape[1],
            self.real.log_return**2,
            self.profile[self.real.schedule.slot],
        )
        adjusted, a_day = squares / profile, int(np.median(np.bincount(self._day[: self.fitted])))
        sums, floor = (
            np.append(0.0, adjusted.cumsum()),
            _FLOOR * np.median(self._realised[: self._day[self.fitted - 1] + 1]),
        )

        def terms(origins: Ints, ahead: Floats) -> Floats:
            spans = np.minimum([*_RECENT_BARS, *(a_day * span for span in SPANS)], origins[:, None] + 1)
            means = (sums[origins + 1, None] - sums[origins[:, None] + 1 - spans]) / spans
            return np.column_stack([np.ones(len(origins)), np.log(means + floor), np.log(ahead)])

        def following(values: Floats) -> Floats:
            sums = values[: self.fitted].cumsum()
            return sums[horizon:] - sums[:-horizon]

        known, realised = terms(np.arange(self.fitted - horizon), following(profile)), following(squares)
        realised = np.maximum(realised, _FLOOR * (np.median(realised) or realised.mean()))
        weights = np.linalg.lstsq(known, np.log(realised))[0]
        weights[0] += np.log(np.mean(realised / np.exp(known @ weights)))  # from the mean log to the mean
        standardised = np.sort(following(self.real.log_return) / np.exp(known @ weights / 2))
        volatility = np.exp((terms(self.origins, self.profile[self.coming.slot].sum(axis=1)) * weights).sum(axis=1) / 2)
        return ReturnLaw(shape=standardised[None], scale=volatility, volatility=volatility)

    def rolling_volume(self) -> Floats:
        """The mean volume of the same bars over the last 20 days."""
        used, slot = np.unique(np.append(self.real.schedule.slot, self.coming.slot), return_inverse=True)
        sums = np.zeros((2, self._day[-1] + 2, len(used)))
        for table, values in zip(sums, (self.real.volume, np.ones(1)), strict=True):
            np.add.at(table, (self._day + 1, slot[: len(self._day)]), values)
        sums, ahead = sums.cumsum(axis=1), slot[len(self._day) :].reshape(self.coming.slot.shape)
        days = self._day[self.origins, None] + (self.coming.slot <= self.real.schedule.slot[self.origins, None])
        volume, bars = sums[:, days, ahead] - sums[:, np.maximum(days - _ROLLING_DAYS, 0), ahead]
        return (volume / np.maximum(bars, 1)).sum(axis=1)

    @cached_property
    def profile(self) -> Floats:
        """The mean square by time of day. Half of it is smoothed, which did as well as the better of the two halves."""
        slot = self.real.schedule.slot[: self.fitted]
        relative = (self.real.log_return**2 / self._realised[self._day])[: self.fitted]
        smooth, seen = profile_of(slot, relative, self.slots), np.bincount(slot, minlength=self.slots) > 0
        return np.maximum((smooth + np.where(seen, means_by(slot, relative, self.slots), smooth)) / 2, _FLOOR)

    @cached_property
    def residuals(self) -> Floats:
        """The returns, less the day's forecast and the time of day."""
        return self.real.log_return / np.sqrt(self._daily[0][self._day] * self.profile[self.real.schedule.slot])

    @cached_property
    def garch(self) -> Any:
        """The result of arch's fit to those residuals."""
        from arch import arch_model

        return arch_model(self.residuals[: self.fitted], mean="zero", rescale=False).fit(disp="off", show_warning=False)

    @cached_property
    def _day(self) -> Ints:
        return np.unique(self.real.schedule.day, return_inverse=True)[1]

    @cached_property
    def _realised(self) -> Floats:
        """Each day's mean square."""
        means = means_by(self._day, self.real.log_return**2)
        own = means[: self._day[self.fitted - 1] + 1]
        return np.maximum(means, _FLOOR * (np.median(own) or own.mean()))

    @cached_property
    def _daily(self) -> tuple[Floats, Floats, float]:
        """The HAR's forecast of each day; the next day's log, less this day's part in it; and that part's weight."""
        logs, days = np.log(self._realised), self._day[self.fitted - 1] + 1
        sums = np.append(0.0, np.append(np.full(SPANS[-1], logs[:days].mean()), logs).cumsum())
        ends = SPANS[-1] + np.arange(len(logs) + 1)
        terms = np.column_stack([np.ones(len(ends)), *((sums[ends] - sums[ends - span]) / span for span in SPANS)])
        weights = np.linalg.lstsq(terms[:days], logs[:days])[0]
        before = np.column_stack([terms[:-1, 0], *((sums[ends[:-1]] - sums[ends[1:] - span]) / span for span in SPANS)])
        return np.exp((terms[:-1] * weights).sum(axis=1)), (before * weights).sum(axis=1), (weights[1:] / SPANS).sum()

    @cached_property
    def _tomorrow(self) -> Floats:
        """The forecast of later days at each origin, with today's forecast standing in for the rest of today."""
        day, (forecasts, known, weight) = self._day[self.origins], self._daily
        first, profile = np.searchsorted(self._day, day), self.profile[self.real.schedule.slot]
        squares, gone = (
            (sums := np.append(0.0, own.cumsum()))[self.origins + 1] - sums[first]
            for own in (self.real.log_return**2, profile)
        )
        whole = np.maximum(np.median(np.bincount(self._day[: self.fitted], profile[: self.fitted])), gone)
        today = np.maximum((squares + forecasts[day] * (whole - gone)) / whole, _FLOOR * forecasts[day])
        return np.exp(known[day] + weight * np.log(today))
