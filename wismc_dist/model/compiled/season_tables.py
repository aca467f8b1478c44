"""What the seasonal kernels read and write. These need no Numba, so any module may import them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints

SPANS = 1, 5, 22  # days that a daily regression's three means cover
DECAYS = 0.7, 0.95, 0.99  # of the running means of |y|
# What is forecast for each day, in logs: the size of its returns, its level of volume, and the noise of its volume.
SIZE, LEVEL, NOISE = range(3)
# The tallies of a day so far: its forecast, the weighted sum of its values, the sum of those weights, and its bars.
FORECAST, TOTAL, WEIGHT, BARS = range(4)


class Schedule(NamedTuple):
    """When each bar is."""

    day: Ints  # its trading day, counted from 1970
    slot: Ints  # its time of day, in bars since the trading day began
    after_break: Flags  # whether it follows a break, such as a night, so that it has no return

    @property
    def has_return(self) -> Flags:
        """Mark the bars whose returns the chains model: all but those that follow a break."""
        return ~self.after_break

    def take(self, bars: Flags | Ints | slice) -> "Schedule":
        """Keep some of the bars."""
        return Schedule(self.day[bars], self.slot[bars], self.after_break[bars])


class Seasons(NamedTuple):
    """The fitted factors. ``docs/seasons.md`` gives the equations."""

    profiles: Floats  # [size, level or noise; slot]: p, q and s
    persistence: Floats  # [size, level or noise; span]: each daily figure's weights on its own past
    level_on_size: Floats  # [span]
    activity: Floats  # a constant, then the weights of the bar's own |y| and of its running means
    noise_on_level: float
    level_on_surprise: float
    usual_day: float  # the sum of p over a usual day
    fewest_bars: int  # a day with fewer tells the regressions nothing
    jump_limit: float = np.inf  # of |y|. Format 2 has neither of these bounds.
    least_surprise: float = -np.inf  # of a day's log size, from its forecast

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Seasons":
        """Read what `recorded` gave."""
        return cls(
            profiles=np.array(stored["profiles"]),
            persistence=np.array(stored["persistence"]),
            level_on_size=np.array(stored["level_on_size"]),
            activity=np.array(stored["activity"]),
            noise_on_level=stored["noise_on_level"],
            level_on_surprise=stored["level_on_surprise"],
            usual_day=stored["usual_day"],
            fewest_bars=stored["fewest_bars"],
            jump_limit=stored.get("jump_limit", np.inf),
            least_surprise=stored.get("least_surprise", -np.inf),
        )

    def recorded(self) -> dict[str, Any]:
        """Return the fields as JSON, which has no infinite bound."""
        return {name: np.asarray(value).tolist() for name, value in self._asdict().items() if np.isfinite(value).all()}


class Memory(NamedTuple):
    """All that the seasons remember of the bars so far. The first axis of each field is the path."""

    day: Ints
    past: Floats  # [size, level or noise; day], newest first
    today: Floats  # [size, level or noise; forecast, total, weight or bars]
    running: Floats  # [decay]
    residual: Floats  # w at the last traded bar
    surprises: Floats  # [size, level or noise; sum or count]: of what the days did, less their forecasts

    @classmethod
    def after(cls, past: Floats) -> "Memory":
        """Start between two days."""
        paths = len(past)
        return cls(
            day=np.full(paths, -(2**62)),
            past=past.copy(),
            today=np.zeros((paths, 3, 4)),
            running=np.ones((paths, len(DECAYS))),
            residual=np.zeros(paths),
            surprises=np.zeros((paths, 3, 2)),
        )

    @classmethod
    def joined(cls, memories: Iterable["Memory"]) -> "Memory":
        """Put paths side by side."""
        return cls._make(map(np.concatenate, zip(*memories, strict=True)))

    def repeated(self, paths: int) -> "Memory":
        """Copy one path's memory for many."""
        return Memory(**{name: values.repeat(paths, axis=0) for name, values in self._asdict().items()})


class Layers(NamedTuple):
    """Bars with their seasons and without, as ``[path, bar]``. One kernel fills in each side from the other.

    A bar that follows a break has the move over that break, and no profile is taken from it.
    """

    log_return: Floats  # the log return
    log_volume: Floats
    adjusted: Floats  # y
    residual: Floats  # w
    traded: Flags
    activity: Floats  # what |y| adds to log volume


class SizeTrace(NamedTuple):
    """How the seasons read the size of each real bar."""

    divisor: Floats  # [bar]: the day's scale times the profile; after a break, the day's scale alone
    today: Floats  # [bar; forecast, total, weight or bars]: the tallies of the day's size at the bar's close
