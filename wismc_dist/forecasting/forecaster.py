"""A fitted model's forecasts, from bars that it has followed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.jobs.forecast_request import ForecastRequest, percent
from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.continuation import joined
from wismc_dist.market.durations import duration_text, parse_duration
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.season_tables import SIZE, Schedule
from wismc_dist.model.forecasts.risk import Risk, RiskModel
from wismc_dist.model.forecasts.state_filter import OriginState, StateFilter
from wismc_dist.model.forecasts.volume import VolumeModel
from wismc_dist.model.forecasts.windows import ForecastWindows, TrainingSet
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.seasons.fitting import no_seasons, scale_profile
from wismc_dist.model.streams import generator, stream

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_OUTCOMES = 10  # horizons that the fitted bars must hold


class Laid(NamedTuple):
    """Bars with the missing ones filled in, and each real one's row among them."""

    days: Days
    rows: Ints


class Origins(NamedTuple):
    """The bars from which to forecast, and what the model knows at each."""

    bars: Bars | Returns
    standings: OriginState


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A model, with what it has learnt for each horizon. That comes from the fitted bars alone."""

    fitted: SymbolModel
    _learnt: dict[int, tuple[RiskModel, VolumeModel | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Refuse a model of volume alone."""
        if "returns" not in self.fitted.series:
            raise InputError(
                f"{self.fitted.symbol} has a model of volume alone. Calibrate with --series returns,volume."
            )

    @property
    def known(self) -> Bars | Returns:
        """The model's own data, held-out bars too."""
        data = self.fitted.observed[0]
        return data if isinstance(data, Returns) else data.bars

    @cached_property
    def laid(self) -> Laid:
        """The same, laid out."""
        return self._laid(self.fitted.observed[0])

    @cached_property
    def fitted_bars(self) -> int:
        """How many of the known bars were fitted."""
        last = np.flatnonzero(self.laid.days.schedule.has_return)[self.fitted.data["fitted"] - 1]
        held_out = self.fitted.data["fitted"] < self.fitted.data["bars"]
        return int(np.searchsorted(self.laid.rows, last, "right")) if held_out else len(self.known)

    @cached_property
    def fitted_days(self) -> Days:
        """Those bars, laid out."""
        return self.laid.days.take(slice(self.laid.rows[self.fitted_bars - 1] + 1))

    @cached_property
    def follower(self) -> StateFilter:
        """What moves the model through bars."""
        seasons, data = self.fitted.observed[1] or no_seasons(1, 0.0), self.fitted.observed[0]
        a_day = 1 if isinstance(data, Returns) else self._bars_a_day
        return StateFilter.of(self.fitted.process.margins[0], seasons, self.fitted_days, a_day)

    def lay_out(self, before: Bars | Returns, new: Bars | Returns) -> Laid:
        """Lay out the bars that follow one known bar, by the rules of the model's own."""
        if isinstance(new, Returns):
            return self._laid(new)
        assert isinstance(before, Bars)
        own = self.fitted.trading_days
        days, rows = self._laid(TradingDays(joined([before, new]), own.shaping, own))
        return Laid(days.take(slice(1, None)), rows[1:] - 1)

    def bars_in(self, horizon: int | str) -> int:
        """Return a horizon in bars. A day has as many as a usual day has returns."""
        if isinstance(horizon, str):
            if isinstance(self.known, Returns):
                raise InputError("A model of bare returns has no bar length. Give --horizon a number of bars.")
            duration, length = parse_duration(horizon), self.known.length
            in_days = "d" in horizon.lower() and length < DAY
            if duration % length and not in_days:
                raise InputError(f"{horizon} is no whole number of bars of {duration_text(length)}. Change --horizon.")
            horizon = duration // DAY * self._bars_a_day if in_days else duration // length
        if horizon > (most := self.fitted.data["fitted"] // _FEWEST_OUTCOMES):
            raise InputError(
                f"A horizon of {horizon:,} bars is too long to check on the fitted bars of {self.fitted.symbol}. "
                f"Give --horizon at most {most:,}, or fit on more days."
            )
        return horizon

    def risk(self, origins: Origins, horizon: int, request: ForecastRequest, chances: Floats) -> Risk:
        """Forecast the returns. Each origin's random numbers are keyed by its time."""
        keys = (stream(request.seed, self.fitted.symbol, "forecast", time) for time in origins.bars.time.tolist())
        seeds = np.array([key.view("<i8")[0] for key in keys])
        return self.learnt(horizon)[0].forecast(
            self.outlooks(origins.standings, horizon), seeds, request.paths, chances
        )

    def volume(self, standings: OriginState, horizon: int) -> Floats:
        """Forecast the summed volume as ``[origin, low, median or high]``; NaN if the bars have none."""
        model = self.learnt(horizon)[1]
        return model.forecast(self.outlooks(standings, horizon)) if model else np.full((len(standings.day), 3), np.nan)

    def table(self, origins: Origins, request: ForecastRequest) -> "pd.DataFrame":
        """Return a row for each origin and horizon."""
        import pandas as pd

        horizons = list(dict.fromkeys(map(self.bars_in, request.horizon)))
        figures = [
            risk_columns(self.risk(origins, horizon, request, 1 - np.array(request.confidence)), request.confidence)
            | volume_columns(self.volume(origins.standings, horizon))
            for horizon in horizons
        ]
        columns = {name: np.column_stack([own[name] for own in figures]).ravel() for name in figures[0]}
        keys = {"time": self.times(origins.bars).repeat(len(horizons)), "horizon": np.tile(horizons, len(origins.bars))}
        return pd.DataFrame({"symbol": self.fitted.symbol, **keys, **columns})

    def times(self, bars: Bars | Returns) -> "pd.Index":
        """Return the times of bars on the market's clock, with its zone if that is known."""
        import pandas as pd

        if isinstance(bars, Returns):
            return _stamps(bars.time, bars.zone) if bars.dated else pd.Index(bars.time)
        if self._zone and bars.offset is not None:
            return _stamps(bars.time, self._zone)
        clock = _stamps(bars.clock, None)
        return clock.tz_localize(self._zone, ambiguous=np.ones(len(bars), bool), nonexistent="shift_forward")

    @property
    def has_volume_curve(self) -> bool:
        """Whether the model knows volume by time of day."""
        return self.fitted.seasonal and bool(self.follower.volume_profile.any())

    def volume_curve(self, last: OriginState) -> "pd.DataFrame":
        """Return the expected volume of each bar of the next trading day, the opening one included."""
        import pandas as pd

        if not self.has_volume_curve:
            raise InputError(f"A volume curve of {self.fitted.symbol} needs bars with volume, and --seasonal.")
        (schedule, time), real = self.fitted.timetable.after(int(last.day[0]), self._bars_a_day), self.fitted_days
        first = schedule.day == schedule.day[0]
        day = np.unique(real.schedule.day, return_inverse=True)[1]
        curve = scale_profile(day, real.schedule.slot, real.volume, self.fitted.trading_days.slots)[
            schedule.slot[first]
        ]
        at_close = last._replace(slot=np.array([self.fitted.trading_days.slots - 1]))
        inside = schedule.has_return[first]
        volume = curve / curve[inside].sum() * self.volume(at_close, int(inside.sum()))[0, 1]
        columns = {"time": _stamps(time[first] * 10**9, self._zone), "volume": volume, "share": curve / curve.sum()}
        return pd.DataFrame({"symbol": self.fitted.symbol, **columns})

    def learnt(self, horizon: int) -> tuple[RiskModel, VolumeModel | None]:
        """Return the models of a horizon, which are fitted on first use."""
        if horizon not in self._learnt:
            lessons, profile = TrainingSet.of(self.follower, self.fitted_days, horizon), self.follower.volume_profile
            random = generator(self.fitted.symbol, "lessons")
            risk = RiskModel.of(self.follower, float(self.fitted.centring.bias[SIZE]), lessons, random)
            self._learnt[horizon] = risk, VolumeModel.of(profile, lessons) if profile.any() else None
        return self._learnt[horizon]

    def outlooks(self, standings: OriginState, horizon: int) -> ForecastWindows:
        """Find the bars ahead in the timetable, and never in the data, which would tell what happened."""
        if not self.fitted.seasonal:
            flat = np.zeros(horizon, np.int64)
            return ForecastWindows(standings, Schedule(flat, flat, flat > 0), np.zeros_like(standings.day), horizon)
        return ForecastWindows(standings, *self.fitted.timetable.ahead(standings.day, standings.slot, horizon), horizon)

    def _laid(self, data: TradingDays | Returns) -> Laid:
        """A plain model has one endless day, with one time of day."""
        if isinstance(data, Returns):
            flat = np.zeros(len(data), np.int64)
            return Laid(Days(Schedule(flat, flat, flat > 0), data.value, np.zeros(len(data))), np.arange(len(data)))
        days, flat = data.days, np.zeros(len(data.days.log_return), np.int64)
        return Laid(
            days if self.fitted.seasonal else days._replace(schedule=Schedule(flat, flat, days.schedule.after_break)),
            data.rows,
        )

    @cached_property
    def _zone(self) -> str | None:
        return self.fitted.trading_days.zone

    @cached_property
    def _bars_a_day(self) -> int:
        if self.fitted.seasonal:
            schedule = self.fitted.timetable.regular.after(
                self.fitted.timetable.last_day, 7 * len(self.fitted.timetable.longest)
            ).schedule
        else:
            schedule = self.fitted.trading_days.days.schedule
        return int(
            np.quantile(np.unique(schedule.day[schedule.has_return], return_counts=True)[1], 0.5, method="higher")
        )


def risk_columns(risk: Risk, confidences: Sequence[float]) -> dict[str, Floats]:
    """Name a forecast's figures, given the confidences of its first chances. Losses are positive."""
    columns = {"volatility": risk.volatility}
    for at, name in enumerate(map(percent, confidences)):
        columns |= {f"var_{name}": 0.0 - risk.quantiles[:, at], f"es_{name}": 0.0 - risk.shortfalls[:, at]}
    return columns


def volume_columns(volume: Floats) -> dict[str, Floats]:
    """Name the median and the band."""
    return {"volume": volume[:, 1], "volume_low": volume[:, 0], "volume_high": volume[:, 2]}


def _stamps(time: Ints, zone: str | None) -> "pd.DatetimeIndex":
    import pandas as pd

    stamps = pd.DatetimeIndex(time.view("M8[ns]"))
    return stamps.tz_localize("UTC").tz_convert(zone) if zone else stamps
