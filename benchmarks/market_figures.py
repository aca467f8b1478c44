"""Figures of a market's bars, real or simulated, by the same rules and with none of the package's code."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from wismc_dist.model.arrays import Flags, Floats

HOUR = 60
SPLIT = 1.2  # in logs. TSLA's is 1.6, and the worst real night is OXY's 0.55.


class Days(NamedTuple):
    """One stock's whole days as ``[day, minute]``, in logs. The open, high and low are above the bar's own close."""

    move: Floats
    volume: Floats
    high: Floats
    low: Floats
    after_break: Flags  # [minute]

    @property
    def returns(self) -> Floats:
        """The moves within the sessions."""
        return self.move[:, ~self.after_break]

    def take(self, days: np.ndarray) -> "Days":
        """Keep some of the days."""
        return Days(*(values[days] for values in self[:-1]), self.after_break)


def whole_days(stocks: list[pd.DataFrame]) -> tuple[pd.DatetimeIndex, list[Days]]:
    """Lay bars, indexed by their time, on the minutes that most days have. Keep the days that all trade through."""
    minutes = pd.Series(stocks[0].index - stocks[0].index.normalize()).value_counts()
    minutes = minutes.index[minutes > minutes.max() / 2].sort_values()
    dates = pd.DatetimeIndex(np.unique(stocks[0].index.normalize()))
    grid = pd.DatetimeIndex((dates.to_numpy()[:, None] + minutes.to_numpy()).ravel())
    after_break = np.diff(minutes.total_seconds(), prepend=-np.inf) > 60
    laid = []
    for bars in stocks:
        close = bars["price"].reindex(grid).ffill().bfill()
        move = np.log(close).diff().fillna(0)
        high, low = (np.log(bars.get(name, bars["price"]).reindex(grid) / close).fillna(0) for name in ("high", "low"))
        columns = move.where(move.abs() < SPLIT, 0), bars["volume"].reindex(grid).fillna(0), high, low
        laid.append(Days(*(own.to_numpy(float).reshape(len(dates), -1) for own in columns), after_break))
    traded = np.array([(own.volume > 0).mean(axis=1) for own in laid])
    is_whole = np.median(traded / np.median(traded, axis=1, keepdims=True), axis=0) > 0.75
    is_whole &= np.all([own.returns.any(axis=1) for own in laid], axis=0)
    return dates[is_whole], [own.take(is_whole) for own in laid]


def _sums(returns: Floats, bars: int) -> Floats:
    return returns[..., : returns.shape[-1] // bars * bars].reshape(*returns.shape[:-1], -1, bars).sum(axis=-1)


def _of_pairs(matrix: Floats) -> float:
    return float(matrix[np.triu_indices(len(matrix), 1)].mean())


def _correlation(values: Floats) -> float:
    return _of_pairs(np.corrcoef(values.reshape(len(values), -1)))


def ties(stocks: list[Days]) -> dict[str, float]:
    """Average over the pairs of stocks. For those of bars, each day is divided by its own volatility."""
    returns = np.array([own.returns for own in stocks])
    volatility = np.sqrt(np.mean(returns**2, axis=-1))
    scaled = returns / volatility[..., None]
    fives = _sums(returns, 5).reshape(len(stocks), -1)
    falls = (fives <= np.quantile(fives, 0.01, axis=1, keepdims=True)) * 1.0
    return {
        "1 bar": _correlation(scaled),
        "30 bars": _correlation(_sums(scaled, 30)),
        "volatility": _correlation(np.log(volatility)),
        "falls": _of_pairs(falls @ falls.T / falls.sum(axis=1)),
        "volume": _correlation(np.log([own.volume.sum(axis=1) for own in stocks])),
        "nights": _correlation(np.array([own.move[:, 0] for own in stocks])),
        "closest pair": float(np.triu(np.corrcoef(_sums(scaled, 30).reshape(len(stocks), -1)), 1).max()),
    }


def likeness(days: Floats, donors: Floats) -> float:
    """Return the mean correlation of each day's values with its donor's."""
    days, donors = (own - own.mean(axis=1, keepdims=True) for own in (days, donors))
    return float(np.mean((days * donors).sum(axis=1) / np.sqrt((days**2).sum(axis=1) * (donors**2).sum(axis=1))))


def mean_range(days: Days) -> float:
    """Return the mean of the high over the low, in mean moves."""
    return float((days.high - days.low)[:, ~days.after_break].mean() / np.abs(days.returns).mean())


def bracket_time(days: Days) -> float:
    """Return the mean bars, at most 60, until the price is three of the last hour's mean moves from a close."""
    close = days.move.cumsum(axis=1)
    origins = np.arange(HOUR, close.shape[1] - HOUR, 10)
    sizes = sliding_window_view(np.abs(days.move) * ~days.after_break, HOUR, axis=1)[:, origins - HOUR + 1]
    width = 3 * sizes.mean(axis=-1, keepdims=True)
    high, low = (sliding_window_view(close + own, HOUR, axis=1)[:, origins + 1] for own in (days.high, days.low))
    is_hit = (high - close[:, origins, None] >= width) | (close[:, origins, None] - low >= width)
    return float(np.where(is_hit.any(axis=-1), is_hit.argmax(axis=-1) + 1, HOUR)[width[..., 0] > 0].mean())


def profits(days: Days) -> dict[str, Floats]:
    """Return each day's log profit from holding one unit, long or short, with no costs."""
    returns = days.returns
    level = np.column_stack([np.zeros(len(returns)), returns.cumsum(axis=1)])

    def following(bars: int) -> Floats:
        return (np.sign((level[:, bars:-1] - level[:, : -bars - 1]).round(12)) * returns[:, bars:]).sum(axis=1)

    return {
        "fade 1": -following(1),
        "fade 5": -following(5),
        "follow 30": following(30),
        "fade night": -np.sign(days.move[:, 0]) * returns.sum(axis=1),
    }


def day_width(days: Days) -> float:
    """Return the root mean square of a session's move."""
    return float(np.sqrt(np.mean(days.returns.sum(axis=1) ** 2)))
