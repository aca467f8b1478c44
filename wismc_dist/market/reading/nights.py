"""Night sessions that carry the date of the trading day that follows them."""

import numpy as np

from wismc_dist.market.bars import DAY, MINUTE
from wismc_dist.model.arrays import Ints

_EVENING, _DAWN = 16 * 60 * MINUTE, 6 * 60 * MINUTE


def redated(clock: Ints) -> Ints | None:
    """Move each night back to the evening on which it began, if the rows' order shows that they are so dated.

    That order is: the dates never fall, and on each the time falls at most once, from the evening to an earlier hour.
    """
    if not len(falls := np.flatnonzero(clock[1:] < clock[:-1])):
        return None
    day, time = np.divmod(clock, DAY)
    days, firsts = np.unique(day, return_index=True)
    ends, begins = np.searchsorted(day, day[falls], "right") - 1, firsts[np.searchsorted(days, day[falls])]
    if (np.diff(day) < 0).any() or len(set(day[falls])) < max(len(falls), len(days) / 2):
        return None
    if (time[begins] < _EVENING).any() or (time[ends] >= time[begins]).any() or (falls == begins).all():
        return None
    before = np.append(np.busday_offset(days[:1].astype("M8[D]"), -1, "forward").astype(np.int64), days[:-1])
    moved = clock.copy()
    for begin, fall, end in zip(begins, falls, ends, strict=True):
        evening = before[np.searchsorted(days, day[fall])]
        small_hours = np.arange(fall + 1, end + 1)[time[fall + 1 : end + 1] < _DAWN]
        moved[begin : fall + 1] = evening * DAY + time[begin : fall + 1]
        if len(small_hours) and not _runs_on(time[fall + 1 : end + 1], len(small_hours)):
            moved[small_hours] = (evening + 1) * DAY + time[small_hours]
    return moved


def _runs_on(times: Ints, count: int) -> bool:
    """Whether the small hours run into the day's own session, and so belong to its date."""
    return count < len(times) and bool(times[count] - times[count - 1] < 60 * MINUTE)
