"""How far an order that follows a volume curve ends from the day's VWAP, in basis points."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import exchange_calendars
import numpy as np
import pandas as pd

from benchmarks import data
from wismc_dist.calibration.one_model import fit_one
from wismc_dist.forecasting.table import time_index
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.forecasting.volume_curve import Curve, curves
from wismc_dist.jobs.job import Job
from wismc_dist.market.bars import DAY, MINUTE, SECOND, Bars
from wismc_dist.market.ingest import read_bars
from wismc_dist.market.sessions.horizon import Horizon
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.seasons.fitting import FEWEST_DAYS
from wismc_dist.storage.location import Location

RIVAL_DAYS = 20
RIVAL_TRUST = 0.5  # the power of today's surprise that the rival expects to last: its best on us19 and nse
RIVAL_RUSH = 30  # the usual day's last bars, which the rival moves to an early close
LEAN = 1.3  # a plan that leans late takes the rest to be this much larger: the best for both on us19 and nse
AT_ONCE = 100  # origins
STEP, ELEVEN = 30, 11 * 60  # in minutes
CLOSE = Horizon.parse("close")
CELL = {"states": 9, "decay": 0.96, "levels": 10, "seasonal": True, "lags": 1}  # as `fit` has it
Plans = Mapping[int, Floats]  # by the number of bars that are known: the expected volume of the others


class Day(NamedTuple):
    """The bars of a day's timetable. One that the data lacks has no volume."""

    ends: Ints  # in minutes since midnight
    rows: Ints  # of the latest real bar, among all the stock's
    price: Floats  # the mean of the high, the low and the close
    volume: Floats

    @property
    def is_sound(self) -> bool:
        """Whether most bars traded, as they do not in a closure."""
        return bool(np.mean(self.volume > 0) > 0.5)

    @property
    def replans(self) -> list[int]:
        """The numbers of bars that are known at each half hour before the close."""
        return (np.flatnonzero(self.ends[:-1] % STEP == 0) + 1).tolist()

    def gap(self, plans: Plans, lean: float = 1) -> float:
        """Return the absolute gap between the VWAP and the mean price of an order that follows some plans.

        A new plan aims at the share of the day's expected volume that will have traded by each bar. An order that is
        behind catches up at once, and one that is ahead waits.
        """
        target = np.zeros(len(self.volume))
        for known, rest in sorted(plans.items()):
            traded = self.volume[:known].sum()
            target[known:] = (traded + lean * rest.cumsum()) / (traded + lean * rest.sum())
        order = np.diff(np.maximum.accumulate(target), prepend=0)
        return 1e4 * abs(order @ self.price / np.average(self.price, weights=self.volume) - 1)


class Stock:
    """A stock's bars within the sessions of its calendar."""

    def __init__(self, file: Path, calendar: str) -> None:
        self.job = Job.model_validate({"calendar": calendar, **CELL})
        (read,) = read_bars([Location.of(file)], self.job)
        assert isinstance(read, Bars)
        self.read, self.bars = read, shape(read, self.job)
        prices = pd.read_parquet(file).set_index("datetime")[["high", "low", "close"]].mean(axis=1)
        self.prices = prices[self.bars.clock.view("M8[ns]")].to_numpy()

        date, since_midnight = np.divmod(self.bars.clock, DAY)
        ends = since_midnight // MINUTE + (not self.bars.at_end)
        self.volumes = pd.Series(self.bars.volume, [date, ends]).unstack(fill_value=0.0)  # [date, minute]
        self.dates = self.volumes.index.to_numpy()
        traded = (self.volumes > 0).sum(axis=1)
        self.whole_days = self.volumes[traded >= 0.8 * traded.median()]
        self.half_days = np.intersect1d(self.dates, _early_closes(calendar))

    def gaps(self, fitted_days: int, dates: Ints) -> Iterator[dict[str, float]]:
        """Fit the first days, and yield the gap of each way to plan, for each sound day among some later ones."""
        tracker, fitted = self._tracker(fitted_days)

        def curves_from(rows: Sequence[int], day_over: bool) -> dict[int, Curve]:
            origins = tracker.origins_at(np.unique(rows) - fitted, day_over)
            batches = (origins.take(slice(first, first + AT_ONCE)) for first in range(0, len(origins.bars), AT_ONCE))
            found = (curve for some in batches for curve in curves(tracker, tracker.forecaster.reach(some, CLOSE)))
            return dict(zip(np.unique(rows).tolist(), found, strict=True))

        zone = tracker.model.trading_days.zone
        eves = (np.searchsorted(self.bars.clock, dates * DAY) - 1).tolist()
        evening = curves_from(eves, day_over=True)
        days = {eve: day for eve in eves if (day := self._day(evening[eve], zone)).is_sound}
        during = curves_from([day.rows[known - 1] for day in days.values() for known in day.replans], day_over=False)
        for eve, day in days.items():
            ours = {known: during[day.rows[known - 1]].volume[known - len(day.ends) :] for known in day.replans}
            ours[0] = evening[eve].volume
            rival = self._rival_plans(self.bars.clock[eve] // DAY, day)
            by_eleven = int(np.searchsorted(day.ends, ELEVEN, "right"))
            yield {
                "20 days": day.gap({0: rival[0]}),
                "ours": day.gap({0: ours[0]}),
                "20 days, 11:00": day.gap({0: rival[0], by_eleven: rival[by_eleven]}),
                "ours, 11:00": day.gap({0: ours[0], by_eleven: ours[by_eleven]}),
                "20 days, half-hourly": day.gap(rival),
                "ours, half-hourly": day.gap(ours),
                "20 days, leaning": day.gap(rival, LEAN),
                "ours, leaning": day.gap(ours, LEAN),
            }

    def _tracker(self, fitted_days: int) -> tuple[Tracker, int]:
        """Return a fit to the first days that has followed all the others, and the number of its own bars."""
        cut = int(np.searchsorted(self.read.clock, self.dates[fitted_days] * DAY))
        tracker = Tracker.of(fit_one(self.read.take(slice(cut)), self.job.settings_for("")))
        later = tracker.admitted(self.read.take(slice(cut, None)))
        tracker = tracker.updated(later)[0]
        assert np.array_equal(tracker.known().time, self.bars.time)
        return tracker, tracker.forecaster.fitted.count

    def _day(self, curve: Curve, zone: str | None) -> Day:
        clock = time_index(curve.time * SECOND, zone).tz_localize(None).to_numpy().view(np.int64)
        rows = np.searchsorted(self.bars.clock, clock, "right") - 1
        return Day(
            ends=clock % DAY // MINUTE + (not self.bars.at_end),
            rows=rows,
            price=self.prices[rows],
            volume=np.where(self.bars.clock[rows] == clock, self.bars.volume[rows], 0.0),
        )

    def _rival_plans(self, eve: int, day: Day) -> Plans:
        """Plan by the mean shares of the last whole days, at their median volume times a power of today's surprise."""
        recent = self.whole_days.loc[:eve].tail(RIVAL_DAYS)
        totals = recent.sum(axis=1)
        usual = recent.div(totals, axis=0).mean() * totals.median()
        expected = usual.reindex(day.ends, fill_value=0.0).to_numpy(copy=True)
        expected[-RIVAL_RUSH:] = usual[usual > 0].to_numpy()[-RIVAL_RUSH:]
        plans = {0: expected}
        for known in day.replans:
            surprise = day.volume[:known].sum() / expected[:known].sum() or 1.0
            plans[known] = expected[known:] * surprise**RIVAL_TRUST
        return plans


def _early_closes(calendar: str) -> Ints:
    return exchange_calendars.get_calendar(calendar).early_closes.to_numpy().astype("M8[D]").view(np.int64)


def panel_gaps(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the gaps of a panel's full days and of its half days, with a row for each stock and day.

    Few half days follow the fitted share, so they have a fit of their own, which ends just before the first of them.
    """
    full, half = [], []
    for file in data.panel_files(name):
        stock = Stock(file, data.PANELS[name])
        fitted = int(data.FITTED_SHARES[name] * len(stock.dates))
        full += stock.gaps(fitted, np.setdiff1d(stock.dates[fitted + 1 :], stock.half_days))
        if len(half_days := stock.half_days[stock.half_days > stock.dates[FEWEST_DAYS + 1]]):
            half += stock.gaps(int(np.searchsorted(stock.dates, half_days[0])) - 1, half_days)
    return pd.DataFrame(full), pd.DataFrame(half)


def main() -> None:
    """Print each panel's mean gaps."""
    means = {}
    for name in data.PANELS:
        for kind, gaps in zip((name, f"{name}, half days"), panel_gaps(name), strict=True):
            if len(gaps):
                means[kind] = {"stock-days": len(gaps), **gaps.mean().round(2)}
    print(pd.DataFrame(means).to_string(float_format="{:g}".format) if means else "  WISMC_TEST_DATA has no panels.")
