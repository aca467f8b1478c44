"""The field's standard forecasts of risk, component GARCH and HAR, with the safeguards that the WISMC has.

A jump counts only up to its limit, a standstill tells them nothing, and their regressions on the past have weights
that are not negative and that sum to under 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import SPANS, Schedule
from wismc_dist.model.forecasts.return_law import ReturnLaw
from wismc_dist.model.jumps import jump_limit
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.fitting import scale_profile, stable_weights
from wismc_dist.model.seasons.profiles import means_by, profile_of

_RECENT_BARS = 5, 30, 120
_PATHS = 4000
_FLOOR = 0.01  # of a mean square, under which its log or its inverse would run away
_FEWEST_MOVES = 0.1  # of a usual day's: a day with fewer was locked or empty


class _DailyHar(NamedTuple):
    """A regression of the log of a day's mean square on its past. The arrays have a value for each day."""

    forecast: Floats
    next_log: Floats  # the log of the next day's forecast, less this day's part in it
    weight: float  # of this day's log in that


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
        for scale, variances in zip(self.garch_scales(), self.garch_variances(), strict=True):
            sums = np.sqrt(scale) @ (np.sqrt(constant + slope * variances[0]) * shocks)
            yield ReturnLaw(
                shape=np.sort(sums)[None], scale=np.ones(1), volatility=np.sqrt([(scale * variances).sum()])
            )

    def garch_scales(self) -> Floats:
        """Return the day's forecast times the time of day, at ``[origin, bar ahead]``."""
        today = self.coming.day == self.real.schedule.day[self.origins, None]
        daily = np.where(today, self._daily.forecast[self._day[self.origins], None], self._tomorrow[:, None])
        return daily * self.profile[self.coming.slot]

    def garch_variances(self) -> Floats:
        """Return the GARCH's expected variance at ``[origin, bar ahead]``."""
        omega, alpha, beta = self.garch.params
        steps = [self._variances[self.origins + 1]]
        for _ in range(self.coming.day.shape[1] - 1):
            steps.append(omega + (alpha + beta) * steps[-1])
        return np.column_stack(steps)

    def har(self) -> ReturnLaw:
        """A regression of log realised variance on its past over minutes to weeks, with the tails that it left."""
        horizon, profile = self.coming.day.shape[1], self.profile[self.real.schedule.slot]
        a_day = int(np.median(np.bincount(self._day[: self.fitted])))
        sums = np.append(0.0, (self._squares / profile).cumsum())
        floor = _FLOOR * np.median(self._realised[self._learnt_days])

        def terms(origins: Ints, ahead: Floats) -> Floats:
            spans = np.minimum([*_RECENT_BARS, *(a_day * span for span in SPANS)], origins[:, None] + 1)
            means = (sums[origins + 1, None] - sums[origins[:, None] + 1 - spans]) / spans
            return np.column_stack([np.ones(len(origins)), np.log(ahead), np.log(means + floor)])

        def following(values: Floats) -> Floats:
            sums = values[: self.fitted].cumsum()
            return sums[horizon:] - sums[:-horizon]

        still = following(self._still.astype(float))
        trading = np.flatnonzero(still <= max(horizon / 2, np.median(still)))
        known, realised = terms(trading, following(profile)[trading]), following(self._squares)[trading]
        realised = np.maximum(realised, _FLOOR * (np.median(realised) or realised.mean()))
        weights = stable_regression(known, np.log(realised), free=2)
        weights[0] += np.log(np.mean(realised / np.exp(known @ weights)))  # from the mean log to the mean
        standardised = np.sort(following(self._returns)[trading] / np.exp(known @ weights / 2))
        volatility = np.exp((terms(self.origins, self.profile[self.coming.slot].sum(axis=1)) * weights).sum(axis=1) / 2)
        return ReturnLaw(shape=standardised[None], scale=volatility, volatility=volatility)

    @cached_property
    def profile(self) -> Floats:
        """The mean square by time of day. Half of it is smoothed, which did as well as the better of the two halves."""
        slot = self.real.schedule.slot[self._learnt_bars]
        relative = (self._returns**2 / self._realised[self._day])[self._learnt_bars]
        smooth, seen = profile_of(slot, relative, self.slots), np.bincount(slot, minlength=self.slots) > 0
        return np.maximum((smooth + np.where(seen, means_by(slot, relative, self.slots), smooth)) / 2, _FLOOR)

    @cached_property
    def residuals(self) -> Floats:
        """The returns, less the day's forecast and the time of day."""
        return self._returns / np.sqrt(self._expected)

    @property
    def shocks(self) -> Floats:
        """The residuals, less the GARCH's variance too."""
        return self.residuals / np.sqrt(self._variances[:-1])

    @cached_property
    def garch(self) -> Any:
        """The result of arch's fit to those residuals."""
        from arch import arch_model

        model = arch_model(self.residuals[self._learnt_bars], mean="zero", rescale=False)
        return model.fit(disp="off", show_warning=False)

    @cached_property
    def _variances(self) -> Floats:
        """The GARCH's variance of each bar, and then that of the next."""
        from scipy.signal import lfilter

        (omega, alpha, beta), first = self.garch.params, self.garch.conditional_volatility[0] ** 2
        news = omega + alpha * self._squares / self._expected
        return np.append(first, lfilter([1], [1, -beta], news, zi=[beta * first])[0])

    @cached_property
    def _day(self) -> Ints:
        return np.unique(self.real.schedule.day, return_inverse=True)[1]

    @cached_property
    def _returns(self) -> Floats:
        """The returns, with each jump cut to the limit for its time of day."""
        returns, slot, own = self.real.log_return, self.real.schedule.slot, slice(self.fitted)
        usual = scale_profile(self._day[own], slot[own], np.abs(returns[own]), self.slots)[slot]
        limit = usual * jump_limit((returns / usual)[own])
        return np.clip(returns, -limit, limit)

    @cached_property
    def _still(self) -> Flags:
        """Mark the bars by which the price has stood still for far longer than it does in trading."""
        moved, bar = self.real.log_return != 0, np.arange(len(self._day))
        waits = np.diff(np.flatnonzero(moved[: self.fitted])).astype(float)
        return bar - np.maximum.accumulate(np.where(moved, bar, 0)) > jump_limit(waits)

    @cached_property
    def _counted_days(self) -> Flags:
        """Mark the days that were neither locked nor empty."""
        moves = np.bincount(self._day, self.real.log_return != 0)
        own = moves[: self._day[self.fitted - 1] + 1]
        return moves >= _FEWEST_MOVES * np.median(own[own > 0])

    @cached_property
    def _learnt_days(self) -> Ints:
        return np.flatnonzero(self._counted_days[: self._day[self.fitted - 1] + 1])

    @cached_property
    def _learnt_bars(self) -> Ints:
        return np.flatnonzero((self._counted_days[self._day] & ~self._still)[: self.fitted])

    @cached_property
    def _expected(self) -> Floats:
        """Each bar's square, as the day's forecast and the time of day have it."""
        return self._daily.forecast[self._day] * self.profile[self.real.schedule.slot]

    @cached_property
    def _squares(self) -> Floats:
        """The squared returns. In a standstill, the expected ones stand in for them."""
        return np.where(self._still, self._expected, self._returns**2)

    @cached_property
    def _realised(self) -> Floats:
        """Each day's mean square, outside any standstill."""
        means = means_by(self._day[~self._still], self._returns[~self._still] ** 2, self._day[-1] + 1)
        return np.maximum(means, _FLOOR * np.median(means[self._learnt_days]))

    @cached_property
    def _daily(self) -> _DailyHar:
        logs, counted, learnt = np.log(self._realised), self._counted_days, self._learnt_days
        mean, spans = logs[learnt].mean(), np.array(SPANS)
        sums = np.append(np.zeros(SPANS[-1] + 1), (logs[counted] - mean).cumsum())
        ends = (SPANS[-1] + np.cumsum(counted) - counted)[:, None]  # of the counted days before each day
        past = (sums[ends] - sums[ends - spans]) / spans
        weights = stable_weights(past[learnt], logs[learnt] - mean)
        weight = float((weights / spans).sum())
        tomorrows_past = (sums[ends] - sums[ends + 1 - spans]) / spans  # less this day
        return _DailyHar(
            forecast=np.exp(mean + (past * weights).sum(axis=1)),
            next_log=mean * (1 - weight) + (tomorrows_past * weights).sum(axis=1),
            weight=weight,
        )

    @cached_property
    def _tomorrow(self) -> Floats:
        """The forecast of later days at each origin, with today's forecast standing in for the rest of today."""
        day, profile = self._day[self.origins], self.profile[self.real.schedule.slot]
        first, forecast = np.searchsorted(self._day, day), self._daily.forecast[day]

        def so_far(values: Floats) -> Floats:
            sums = np.append(0.0, values.cumsum())
            return sums[self.origins + 1] - sums[first]

        gone = so_far(profile)
        whole = np.maximum(np.median(np.bincount(self._day[: self.fitted], profile[: self.fitted])), gone)
        today = np.maximum((so_far(self._squares) + forecast * (whole - gone)) / whole, _FLOOR * forecast)
        return np.exp(self._daily.next_log[day] + self._daily.weight * np.log(today))


def stable_regression(terms: Floats, values: Floats, free: int) -> Floats:
    """Least squares, with stable weights on all the terms but the first ``free`` ones."""
    both = np.column_stack([terms[:, free:], values])
    on_free = np.linalg.lstsq(terms[:, :free], both)[0]
    left = both - terms[:, :free] @ on_free
    weights = stable_weights(left[:, :-1], left[:, -1])
    return np.concatenate([on_free[:, -1] - on_free[:, :-1] @ weights, weights])
