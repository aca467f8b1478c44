"""Taking the seasons out of real bars: the time of day, and each day's forecast.

`DayProcess.with_seasons` puts them back into simulated days, and `HorizonSimulator` into a forecast's paths.
A bar's adjusted values depend on no later bar.
"""

from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.season_tables import DECAYS, SPANS, Layers, Memory, Schedule, Seasons, SizeTrace

Kind = TypeVar("Kind", bound=np.generic)
SPLIT = np.log(1.4)  # a move this large may be a split: 3-for-2 is the smallest common one
_OWN_FLOOR, _MEAN_FLOOR = 0.5, 0.05  # added before the log, since |y| is often 0. Its mean is about 1.


class Days(NamedTuple):
    """Every bar of some trading days, real or simulated: those that open a stretch, and those with no trade too."""

    schedule: Schedule
    log_return: Floats  # the log return since the bar before, over a break if there is one
    volume: Floats  # 0 where nothing traded
    true_range: Floats | None = None  # in logs, over the high, the low and the price before; NaN where unknown

    def take(self, bars: Flags | Ints | slice) -> "Days":
        """Keep some of the bars."""
        true_range = None if self.true_range is None else self.true_range[bars]
        return Days(self.schedule.take(bars), self.log_return[bars], self.volume[bars], true_range)


@dataclass(frozen=True, eq=False)
class Adjusted:
    """Real bars without their seasons, and what the seasons remember of them."""

    schedule: Schedule
    returns: Floats  # y; after a break, the move in units of the day's scale
    residual: Floats  # w; after a break, the log volume above the day's forecast
    mornings: Floats  # [day, size, level or noise, day back]: the past on which each day opened
    sizes: SizeTrace
    memory: Memory  # after the last bar

    @property
    def series(self) -> dict[str, Floats]:
        """What the chains are calibrated on: y, and the changes of w."""
        inside = self.schedule.has_return
        return {"returns": self.returns[inside], "volume": np.diff(self.residual[inside], prepend=0.0)}


def activity_terms(adjusted: Floats, running: Floats) -> Floats:
    """Return the logs of ``|y|`` and of its running means, as ``[term, path, bar]``, and move those means on."""
    from wismc_dist.model.compiled.seasons import activity_sizes

    terms = np.empty((1 + len(DECAYS), *adjusted.shape))
    activity_sizes(adjusted, running, (_OWN_FLOOR, _MEAN_FLOOR), terms)
    return np.log(terms, out=terms)


def activity_of(seasons: Seasons, adjusted: Floats, running: Floats) -> Floats:
    """Return what the adjusted returns ``[path, bar]`` add to log volume."""
    terms = activity_terms(adjusted, running)
    terms *= seasons.activity[1:, None, None]
    for term in *terms[1:], seasons.activity[0]:
        terms[0] += term
    return terms[0]


def spread(inside: Flags, values: NDArray[Kind], others: NDArray[Kind] | float = 0.0) -> NDArray[Kind]:
    """Lay values ``[path, bar]`` over the bars that are inside a stretch, and the others over those that open one."""
    from wismc_dist.model.compiled.elementwise import lay_inside

    laid = np.empty((len(values), len(inside)), values.dtype)
    edges = np.flatnonzero(~inside)
    laid[:, edges] = others
    lay_inside(np.ascontiguousarray(values), np.append(edges, len(inside)), laid)
    return laid


def adjust(seasons: Seasons, days: Days, memory: Memory | None = None) -> Adjusted:
    """Take the seasons out of bars, which follow those in ``memory`` if it is given."""
    from wismc_dist.model.compiled.seasons import adjust_returns, adjust_volume

    memory = deepcopy(memory) if memory else Memory.after(np.zeros((1, 3, SPANS[-1])))
    schedule, inside = days.schedule, days.schedule.has_return
    with np.errstate(divide="ignore"):
        log_volume = np.log(days.volume)
    bars = Layers(
        log_return=np.array([days.log_return]),
        log_volume=log_volume[None],
        adjusted=np.zeros((1, len(inside))),
        residual=np.zeros((1, len(inside))),
        traded=days.volume[None] > 0,
        activity=np.zeros((1, len(inside))),
    )
    sizes = SizeTrace(divisor=np.empty(len(inside)), today=np.empty((len(inside), 4)))
    adjust_returns(seasons, deepcopy(memory), schedule, bars, sizes)
    bars.activity[:, inside] = activity_of(seasons, np.array([bars.adjusted[0, inside]]), memory.running)
    mornings = np.empty((np.count_nonzero(np.diff(schedule.day, prepend=memory.day)), 3, SPANS[-1]))
    adjust_volume(seasons, memory, schedule, bars, mornings)
    return Adjusted(
        schedule=schedule,
        returns=bars.adjusted[0],
        residual=bars.residual[0],
        mornings=mornings,
        sizes=sizes,
        memory=memory,
    )
