"""What happened after some forecasts were made."""

import numpy as np

from wismc_dist.market.likely_splits import likely_splits
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.seasons.adjusting import Days

OUTCOMES = "log_return", "realised_volatility", "realised_volume"


def outcomes_of(days: Days, rows: Ints, horizon: int | Ints) -> dict[str, Floats]:
    """Sum the bars that follow some rows, leaving out those that open a stretch. Past the data's end, give NaN."""
    inside = days.schedule.has_return
    first = np.cumsum(inside, dtype=np.int64)[rows]
    stop = np.minimum(first + horizon, inside.sum() + 1)
    return _summed(days.log_return[inside], days.volume[inside], first, stop)


def apart(starts: Ints, horizon: int) -> Flags:
    """Mark outcomes that do not overlap, given where each starts in trading time."""
    kept, free = np.zeros(len(starts), bool), -np.inf
    for at, start in enumerate(starts.tolist()):
        if start >= free:
            kept[at], free = True, start + horizon
    return kept


def outcomes_to_close(data: TradingDays, origins: Ints, closes: int | Ints) -> dict[str, Floats]:
    """Sum every move from some of the bars to the Nth close after each, but that of a likely split.

    The data's last day must be complete. Past its end, give NaN.
    """
    moves = moves_without_splits(data)
    day, first = data.days.schedule.day, data.rows[origins] + 1
    after_closes = np.append(np.flatnonzero(np.diff(day)) + 1, [len(day), len(day) + 1])
    stop = after_closes[np.minimum(np.searchsorted(after_closes, first, "right") + closes - 1, len(after_closes) - 1)]
    return _summed(moves, data.days.volume, first, stop)


def moves_without_splits(data: TradingDays) -> Floats:
    """Return a copy of the move to each filled bar, with 0 for that of a likely split."""
    moves = data.days.log_return.copy()
    moves[data.rows[[split.row for split in likely_splits(data.bars)]]] = 0.0
    return moves


def _summed(moves: Floats, volume: Floats, first: Ints, stop: Ints) -> dict[str, Floats]:
    def summed(values: Floats) -> Floats:
        sums = np.concatenate([[0.0], values.cumsum(), [np.nan]])
        return sums[stop] - sums[first]

    return dict(zip(OUTCOMES, (summed(moves), np.sqrt(summed(moves**2)), summed(volume)), strict=True))
