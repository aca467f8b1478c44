"""What a trader would find in some days, real or simulated: variance ratios, and the profit of simple rules.

A rule holds one unit, long or short, from one close to the next within a day, at no cost. Its profit is in log return.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.seasons.adjusting import SPLIT

WHOLE_DAY, NIGHT_RULE = "a whole day", "fade the night"
_HORIZONS = 5, 30  # bars
_RULES = {"fade the last bar": (1, -1), "fade the last 5 bars": (5, -1), "follow the last 30 bars": (30, 1)}
_NO_MOVE = 1e-12  # sums of log returns that cancel leave this much


class RuleProfit(TypedDict):
    """A rule's mean profit in a day, in basis points."""

    market: float
    error: float  # the standard error of the market's
    model: float


class RulesComparison(TypedDict):
    """The market beside simulated paths."""

    variance_ratios: dict[str, list[float]]  # by horizon: the market's, and the model's
    profits: dict[str, RuleProfit]  # by rule


class Traded(NamedTuple):
    """What was found in one path."""

    variances: dict[str, tuple[float, float]]  # by horizon: the summed squares of moves over it, and of their bars
    profits: dict[str, Floats]  # by rule, for each day


class SimpleRules:
    """Measures paths that share some days. A horizon of over half a usual day is left out."""

    def __init__(self, day: Ints, after_break: Flags) -> None:
        self.inside = ~after_break
        dates, self.firsts, counts = np.unique(day[self.inside], return_index=True, return_counts=True)
        self.longest = np.median(counts) / 2
        self.so_far = np.arange(counts.sum()) - self.firsts.repeat(counts)  # the day's returns before each
        self.opens = np.searchsorted(day, dates)
        self.has_night = after_break[self.opens] & (self.opens > 0)

    def measure(self, log_return: Floats) -> Traded:
        """Go through one path."""
        returns = log_return[self.inside]
        level, squares = (np.append(0.0, values).cumsum() for values in (returns, returns**2))
        sessions = np.add.reduceat(returns, self.firsts)

        def before(sums: Floats, bars: int) -> Floats:
            """Sum over the bars before each return, or give 0 where its day has too few."""
            return np.append(np.zeros(bars), sums[bars:-1] - sums[: -bars - 1]) * (self.so_far >= bars)

        moves = {bars: before(level, bars) for bars in (1, *_HORIZONS) if bars <= self.longest}
        variances = {
            f"{bars} bars": (float(moves[bars] @ moves[bars]), float(before(squares, bars).sum()))
            for bars in _HORIZONS
            if bars in moves
        }
        variances[WHOLE_DAY] = float(sessions @ sessions), float(squares[-1])
        profits = {
            rule: side * np.add.reduceat(_direction(moves[bars]) * returns, self.firsts)
            for rule, (bars, side) in _RULES.items()
            if bars in moves
        }
        if self.has_night.mean() > 0.5:
            nights = log_return[self.opens] * self.has_night
            profits[NIGHT_RULE] = -_direction(nights) * (np.abs(nights) < SPLIT) * sessions
        return Traded(variances, profits)


def compare_rules(market: Traded, paths: Sequence[Traded]) -> RulesComparison:
    """Set the market beside the paths, which are pooled."""

    def ratio(sides: Sequence[Traded], horizon: str) -> float:
        moves, bars = np.sum([side.variances[horizon] for side in sides], axis=0)
        return round(float(moves / (bars or 1.0)), 4)

    def profit(rule: str) -> RuleProfit:
        real = 1e4 * market.profits[rule]
        return {
            "market": round(float(real.mean()), 3),
            "error": round(float(real.std() / np.sqrt(max(len(real) - 1, 1))), 3),
            "model": round(1e4 * float(np.mean([path.profits[rule].mean() for path in paths])), 3),
        }

    return {
        "variance_ratios": {horizon: [ratio([market], horizon), ratio(paths, horizon)] for horizon in market.variances},
        "profits": {rule: profit(rule) for rule in market.profits},
    }


def _direction(moves: Floats) -> Floats:
    return (moves > _NO_MOVE) * 1.0 - (moves < -_NO_MOVE)
