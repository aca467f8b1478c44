"""Following real bars with a fitted model, at a cost that does not depend on how many came before."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.forecast_tables import Spots, Stepper
from wismc_dist.model.compiled.path_tables import padded
from wismc_dist.model.compiled.season_tables import FORECAST, SIZE, SPANS, Memory, Seasons
from wismc_dist.model.joint.margin import Margin
from wismc_dist.model.seasons.adjusting import Days, adjust
from wismc_dist.model.seasons.fitting import scale_profile

SIZE_DECAYS, SQUARE_DECAY = (0.8, 0.96, 0.99, 0.997), 0.97  # of the running means of |r| and r², less their profile
_VOLUME_DECAYS = 0.7, 0.95, 0.99  # of the running means of log volume; three more remember 1, 5 and 22 days
_VOLUME_FLOOR = 0.05  # of the week's mean: added before the log, since a bar may have no trade
_PRIOR_BARS = 0.1  # spread over all states, so that every move has some chance


class OriginState(NamedTuple):
    """All that a forecast knows at the close of some bars. The first axis of each field is the bar."""

    spots: Spots
    day: Ints
    slot: Ints
    today: Floats  # the accounts of the day's size, as in `Memory`
    past: Floats  # the sizes of the days before
    sizes: Floats  # running means of |r|, and last of r²
    volumes: Floats  # the week's running mean of volume, and then the running means of its log

    def take(self, some: Ints | slice) -> "OriginState":
        """Keep some of the bars."""
        fields = {name: values[some] for name, values in self._asdict().items() if name != "spots"}
        return OriginState(self.spots.take(some), **fields)


class State(NamedTuple):
    """What is carried from one bar to the next."""

    memory: Memory
    last: OriginState


@dataclass(frozen=True, eq=False)
class StateFilter:
    """A chain of returns with its seasons, and the units of the running means."""

    margin: Margin
    seasons: Seasons
    volume_profile: Floats  # [slot]: the mean volume; 0 if there is none
    bars_a_day: float

    @classmethod
    def of(cls, margin: Margin, seasons: Seasons, fitted: Days, bars_a_day: float) -> "StateFilter":
        """Measure the profile of volume on the fitted days."""
        inside, slots = fitted.schedule.has_return, seasons.profiles.shape[1]
        volume, day = fitted.volume[inside], np.unique(fitted.schedule.day[inside], return_inverse=True)[1]
        profile = scale_profile(day, fitted.schedule.slot[inside], volume, slots) if volume.any() else np.zeros(slots)
        return cls(margin, seasons, profile * volume.mean(), bars_a_day)

    @cached_property
    def units(self) -> tuple[float, float]:
        """The mean size and the mean square of the chain's values."""
        series = self.margin.model.indexed.data.series
        return float(np.abs(series).mean()), float(np.mean(series**2))

    @cached_property
    def chain(self) -> Stepper:
        """The chain, as the kernels take it."""
        model, kernel, pools = self.margin.model, self.margin.kernel, self.margin.pools
        path = model.indexed.data.path
        counts = (kernel.counts + _PRIOR_BARS * np.bincount(path) / len(path)).cumsum(axis=1)
        return Stepper(
            padded(counts[:, :-1] / counts[:, -1:]).astype(np.float32),
            kernel.first.astype(np.int32),
            kernel.longest.astype(np.int32),
            (model.states.values**2).astype(np.float32),
            float(model.decay),
            padded(model.level_edges).astype(np.float32),
            model.levels,
            self.margin.reversion.kappa,
            pools.values.astype(np.float32),
            pools.start.astype(np.int32),
            pools.size.astype(np.int32),
        )

    def start(self) -> State:
        """Stand before the first bar, in an average market."""
        memory, spots = Memory.after(np.zeros((1, 3, SPANS[-1]))), Spots.empty(1)
        spots.age[:], spots.volatility[:] = 1, self.margin.model.indexed.index.mean()
        sizes, volumes = np.ones((1, len(SIZE_DECAYS) + 1)), np.eye(1, len(_VOLUME_DECAYS) + len(SPANS) + 1)
        today, past = memory.today[:, SIZE], memory.past[:, SIZE]
        return State(memory, OriginState(spots, memory.day, np.zeros(1, np.int64), today, past, sizes, volumes))

    def follow(self, state: State, days: Days, rows: Ints) -> tuple[OriginState, State]:
        """Move on through some bars. Return the standings at some of their rows, and the state after the last."""
        from wismc_dist.model.compiled.forecast import follow

        (memory, last), schedule, inside = state, days.schedule, days.schedule.has_return
        adjusted = adjust(self.seasons, days, memory)
        y, rows = adjusted.returns[inside], np.append(rows, len(inside) - 1)
        spots = last.spots.take(np.zeros(len(y) + 1, np.int64))
        follow(self.chain, self.margin.model.states.assign(y), y, spots)

        day = np.cumsum(np.diff(schedule.day, prepend=last.day) != 0)  # 0 is the day that was under way
        past = np.vstack([last.past, adjusted.mornings[:, SIZE]])
        forecast = np.append(last.today[:, FORECAST], (past[1:] * self.daily_weights).sum(axis=1))[day]
        profile = self.seasons.profiles[SIZE, schedule.slot] * inside
        sums = np.vstack(
            [-last.today[:, 1:], np.zeros(3), np.array([profile * np.abs(adjusted.returns), profile, inside]).T]
        )
        sums[1:] = sums[1:].cumsum(axis=0)
        before = np.append(0, np.searchsorted(day, np.arange(1, len(past))) + 1)[day[rows]]
        today = np.column_stack([forecast[rows], sums[rows + 2] - sums[before]])

        known, scaled = np.cumsum(inside, dtype=np.int64)[rows], y * np.exp(forecast[inside])
        sizes = np.column_stack([*[np.abs(scaled) / self.units[0]] * len(SIZE_DECAYS), scaled**2 / self.units[1]])
        found = OriginState(
            spots.take(known),
            schedule.day[rows],
            schedule.slot[rows],
            today,
            past[day[rows]],
            _running(sizes, (*SIZE_DECAYS, SQUARE_DECAY), last.sizes)[known],
            self._volumes(days.volume[inside], schedule.slot[inside], last.volumes)[known],
        )
        return found.take(slice(-1)), State(adjusted.memory, found.take(np.array([-1])))

    @cached_property
    def daily_weights(self) -> Floats:
        """The weight of each day back in the forecast of a day's size."""
        spans = np.array(SPANS)[:, None]
        return (self.seasons.persistence[SIZE, :, None] / spans * (np.arange(SPANS[-1]) < spans)).sum(axis=0)

    def _volumes(self, volume: Floats, slot: Ints, before: Floats) -> Floats:
        if not self.volume_profile.any():
            return before.repeat(len(volume) + 1, axis=0)
        days, relative = [1 - 1 / (span * self.bars_a_day) for span in SPANS], volume / self.volume_profile[slot]
        week = np.maximum(_running(relative[:, None], days[1:2], before[:, :1]), 1e-9)
        logs = np.log(relative[:, None] + _VOLUME_FLOOR * week[1:]).repeat(before.shape[1] - 1, axis=1)
        return np.hstack([week, _running(logs, (*_VOLUME_DECAYS, *days), before[:, 1:])])


def _running(values: Floats, decays: tuple[float, ...] | list[float], before: Floats) -> Floats:
    """Return running means ``[bar + 1, kind]``, the first row being those from before."""
    from wismc_dist.model.compiled.forecast import smooth

    means = before.repeat(len(values) + 1, axis=0)
    smooth(values, np.array(decays, float), means)
    return means
