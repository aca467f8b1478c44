"""What one jump, one misprint, or some locked or empty days in the fitted bars do to the later VaR."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500

import wismc_dist
from benchmarks import data
from benchmarks.measuring import show
from wismc_dist.market.bars import DAY

SYMBOLS = "GS", "HAL", "GS25", "HAL25", "HK.00700", "HK.00005", "HK.01398", "SBIN"
FITTED_DAYS, TESTED_DAYS, MONTH = 100, 150, 21
Fault = Callable[[pd.DataFrame, int, int], pd.DataFrame]  # given the bars, a row among them and a number of days


def jump(bars: pd.DataFrame, row: int, days: int) -> pd.DataFrame:
    """Let the price fall by a quarter in one bar."""
    return bars.assign(close=bars["close"] * np.where(bars.index >= row, 0.75, 1))


def misprint(bars: pd.DataFrame, row: int, days: int) -> pd.DataFrame:
    """Write one price in cents."""
    return bars.assign(close=bars["close"] * np.where(bars.index == row, 100, 1))


def locked(bars: pd.DataFrame, row: int, days: int) -> pd.DataFrame:
    """Open each of some days 3% down, reach 5% down in five bars, and hold that price. Later returns stay."""
    returns, day = np.log(bars["close"]).diff().fillna(0).to_numpy(copy=True), _day_numbers(bars)
    for rows in (np.flatnonzero(day == own) for own in range(day[row], day[row] + days)):
        returns[rows] = 0
        returns[rows[:6]] = np.diff(np.log([1, *np.linspace(0.97, 0.95, 6)]))
    return bars.assign(close=bars["close"].iloc[0] * np.exp(returns.cumsum()))


def empty(bars: pd.DataFrame, row: int, days: int) -> pd.DataFrame:
    """Fill some days with flat bars that have no volume. Later returns stay."""
    day = _day_numbers(bars)
    closed = (day >= day[row]) & (day < day[row] + days)
    returns = np.log(bars["close"]).diff().fillna(0).mask(closed, 0)
    return bars.assign(close=bars["close"].iloc[0] * np.exp(returns.cumsum()), volume=bars["volume"].mask(closed, 0))


FAULTS: tuple[Fault, ...] = jump, misprint, locked, empty


class Effect(NamedTuple):
    """The 99% VaR of faulty bars against that of the clean ones."""

    rate_change: float  # in points, of the exceptions over 30 bars from a month after the fitted days
    least_ratio: float  # over all horizons, from the last fitted bar on
    most_ratio: float
    least_growth: float  # of the VaR, from one horizon to the next longer one


class Trial:
    """Forecasts from some clean bars, with which those from faulty ones are compared."""

    def __init__(self, bars: pd.DataFrame, fitted_days: int, **cell: float) -> None:
        self.bars, self.cell = bars, cell
        self.day = _day_numbers(bars)
        self.fitted_days, self.fitted = fitted_days, int(np.searchsorted(self.day, fitted_days))
        self.clean = self._forecasts(bars)

    def effect(self, fault: Fault, row: int, days: int) -> Effect:
        """Put a fault of so many days at a row. It ends with the fitted bars at the latest."""
        days = min(days, self.fitted_days - self.day[row])
        dense, by_horizon = self._forecasts(fault(self.bars, row, days))
        ratios = np.append(dense / self.clean[0], by_horizon / self.clean[1])
        return Effect(
            rate_change=100 * (self._rate(dense) - self._rate(self.clean[0])),
            least_ratio=float(ratios.min()),
            most_ratio=float(ratios.max()),
            least_growth=float((by_horizon[:, 1:] / by_horizon[:, :-1]).min()),
        )

    def _forecasts(self, bars: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
        """Return the VaR over 30 bars from every tenth bar, and ``[origin, horizon]`` from a few of the first."""
        fit = wismc_dist.fit(bars[: self.fitted], seasonal=True, series="returns", **self.cell)
        dense = fit.forecast(bars[self.fitted :], horizon=30, every=10, paths=500).set_index("time")["var_99"]
        asked = {"horizon": [5, 30, 120, "1d", "3d"], "paths": 500}
        first = pd.concat([fit.forecast(**asked), fit.forecast(bars[self.fitted :][:2000], every=97, **asked)])
        return dense, first["var_99"].to_numpy().reshape(-1, len(asked["horizon"]))

    def _rate(self, var: pd.Series) -> float:
        """Count the exceptions on both tails, which halves the noise, as a rate for one."""
        prices = pd.Series(np.log(self.bars["close"].to_numpy()), self.bars["time"])
        outcomes = (prices.groupby(self.day).shift(-30) - prices)[self.day >= self.fitted_days + MONTH]
        outcomes, var = outcomes.dropna().align(var, join="inner")
        return float((outcomes.abs() > var).mean() / 2)


def daily_exceptions(prices: pd.Series, fitted_days: int) -> float:
    """Return the rate of exceptions to the one-day 99% VaR over 2,500 days, with a new fit every 500."""
    returns, beyond = np.log(prices).diff().dropna(), []
    for first in range(2500, 5000, 500):
        fit = wismc_dist.fit(returns.iloc[first - fitted_days : first])
        table = fit.forecast(returns.iloc[first : first + 500], horizon=1, every=1, paths=1000)
        beyond += list(-returns.shift(-1)[table["time"]].to_numpy() > table["var_99"].to_numpy())
    return float(np.mean(beyond))


def main() -> None:
    """Try each fault at a random place and on the last day of each stock, and then two daily indices."""
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    random = np.random.default_rng(0)
    effects = {fault: list[Effect]() for fault in FAULTS}
    for symbol in SYMBOLS:
        trial = Trial(_frame(symbol), FITTED_DAYS)
        for fault in FAULTS:
            effects[fault].append(trial.effect(fault, int(random.integers(400, trial.fitted - 2000)), 3))
        for fault in locked, empty:
            days = int(random.integers(1, 4))
            effects[fault].append(trial.effect(fault, int(np.searchsorted(trial.day, FITTED_DAYS - days)), days))
    for fault, found in effects.items():
        table = pd.DataFrame(found)
        show(
            f"{fault.__name__}: the largest change in the rate of exceptions",
            table["rate_change"].abs().max(),
            "points",
        )
        show("  the least VaR over the clean one", table["least_ratio"].min())
        show("  the most", table["most_ratio"].max())
        show("  the least VaR over that of the next shorter horizon", table["least_growth"].min())
    for name, index in {"S&P 500": sp500, "NASDAQ": nasdaq}.items():
        for days in 500, 1000, 2500:
            show(
                f"{name}, fitted on {days} days: exceptions",
                100 * daily_exceptions(index.load()["Adj Close"], days),
                "%",
            )


def _frame(symbol: str) -> pd.DataFrame:
    bars = data.real_bars(symbol)
    frame = pd.DataFrame({"time": bars.clock.view("M8[ns]"), "close": bars.price, "volume": bars.volume})
    return frame[np.unique(bars.clock // DAY, return_inverse=True)[1] < FITTED_DAYS + TESTED_DAYS]


def _day_numbers(bars: pd.DataFrame) -> np.ndarray:
    return pd.factorize(bars["time"].dt.normalize())[0]
