"""A synthetic market for demos and tests. It is not a WISMC, so a fit to it is a fair one."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Floats
from wismc_dist.model.streams import generator

BARS_A_DAY = 390
DEMO_STOCKS = {"SYN-A": 150.0, "SYN-B": 60.0, "SYN-C": 25.0, "SYN-D": 400.0}  # symbol: first price
_FREEDOM, _NIGHT = 8, 0.005  # of a bar's shock, and the deviation of a night's move


def synthetic_stock(symbol: str, days: int = 250, price: float = 100.0, seed: int = 0) -> pd.DataFrame:
    """Return synthetic minute bars from 09:30 to 15:59 on weekdays, with prices in ticks of 0.01.

    Log volatility sums autoregressions whose memories run from minutes to weeks, which mimics long
    memory, and is higher at the open and the close. Volume follows volatility and the size of the move.

    Parameters
    ----------
    symbol : str
        The stock's name, which also picks its random numbers.
    days : int
    price : float
        The first price.
    seed : int

    Returns
    -------
    DataFrame
        ``symbol``, ``time``, ``close`` and ``volume``.
    """
    _check(days, price)
    random, bars = generator(seed, "synthetic", symbol), days * BARS_A_DAY
    log_volatility = _log_volatility(random, days)
    shocks = random.standard_t(_FREEDOM, bars)
    nights = random.normal(0, _NIGHT, bars)[::BARS_A_DAY]
    return _bars(symbol, price, log_volatility, shocks, nights, random)


def synthetic_market(
    symbols: int | Iterable[str] | Mapping[str, float], days: int = 250, correlation: ArrayLike = 0.4, seed: int = 0
) -> pd.DataFrame:
    """Return synthetic minute bars, like those of `synthetic_stock`, of stocks that move together.

    All share one volatility, so their log returns have just the given correlation over any horizon, nights too,
    up to the rounding of prices.

    Parameters
    ----------
    symbols : list of str, dict or int
        The names, or the first price by name, or a number of stocks.
    days : int
    correlation : float or matrix
        Of every pair, or of each, in the order of the symbols.
    seed : int

    Returns
    -------
    DataFrame
        ``symbol``, ``time``, ``close`` and ``volume``, one stock after another.
    """
    prices = _first_prices(symbols)
    _check(days, min(prices.values()))
    random, bars = generator(seed, "synthetic market"), days * BARS_A_DAY
    log_volatility = _log_volatility(random, days)
    tails = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, bars))
    streams = [generator(seed, "synthetic market", symbol) for symbol in prices]
    normal = _root_of(correlation, len(prices)) @ np.array([own.standard_normal(bars + days) for own in streams])
    stocks = (
        _bars(symbol, price, log_volatility, tails * own[:bars], _NIGHT * own[bars:], stream)
        for (symbol, price), own, stream in zip(prices.items(), normal, streams, strict=True)
    )
    return pd.concat(stocks, ignore_index=True)


def _check(days: int, price: float) -> None:
    if days < 1 or price <= 0:
        raise InputError(f"days and price must be above 0, not {days} and {price}.")


def _first_prices(symbols: int | Iterable[str] | Mapping[str, float]) -> Mapping[str, float]:
    if isinstance(symbols, int):
        symbols = [f"SYN-{number:0{len(str(symbols))}}" for number in range(1, symbols + 1)]
    names = symbols.split(",") if isinstance(symbols, str) else list(symbols)
    if not names or len(set(names)) < len(names):
        raise InputError("A market needs at least one stock, and each name only once.")
    return symbols if isinstance(symbols, Mapping) else dict.fromkeys(names, 100.0)


def _root_of(correlation: ArrayLike, stocks: int) -> Floats:
    matrix = np.asarray(correlation, float)
    if not matrix.ndim and abs(matrix) <= 1:
        matrix = np.where(np.eye(stocks), 1.0, matrix)
    if matrix.shape == (stocks, stocks) and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1):
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > -1e-9:
            return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
    raise InputError(
        f"No {stocks} stocks can have that correlation. Give a number from {-1 / max(stocks - 1, 1):.2g} to 1, or a "
        "symmetric matrix with a row for each, ones on its diagonal and no negative eigenvalue."
    )


def _log_volatility(random: np.random.Generator, days: int) -> Floats:
    minute = np.tile(np.arange(BARS_A_DAY), days)
    smile = 0.5 * np.exp(-minute / 30) + 0.2 * np.exp((minute - BARS_A_DAY) / 20)
    return np.asarray(smile + _long_memory(random, len(minute), 0.4))


def _bars(
    symbol: str, price: float, log_volatility: Floats, shocks: Floats, nights: Floats, random: np.random.Generator
) -> pd.DataFrame:
    days, bars = len(nights), len(shocks)
    moves = 4e-4 * np.exp(log_volatility) * shocks
    moves[::BARS_A_DAY] += nights
    close = price * np.exp(np.cumsum(moves))

    noise = 0.55 * np.exp(_long_memory(random, bars, 0.35)) * random.standard_normal(bars).clip(-3, 3)
    volume = 5000 * np.exp(1.2 * log_volatility + 0.2 * np.abs(shocks) + noise)
    opens = pd.bdate_range("2024-01-02", periods=days).repeat(BARS_A_DAY) + pd.Timedelta("09:30:00")
    time = opens + pd.to_timedelta(np.tile(np.arange(BARS_A_DAY), days), unit="min")
    return pd.DataFrame({"symbol": symbol, "time": time, "close": close.round(2).clip(0.01), "volume": np.ceil(volume)})


def _long_memory(random: np.random.Generator, bars: int, deviation: float) -> Floats:
    memories = 10, 50, 250, 2000
    total = np.zeros(bars)
    for memory in memories:
        keep = 1 - 1 / memory
        shocks = random.standard_normal(bars) * np.sqrt((1 + keep) / (1 - keep))
        shocks[0] = random.standard_normal()
        total += pd.Series(shocks).ewm(alpha=1 - keep, adjust=False).mean().to_numpy()
    return np.asarray(deviation * total / np.sqrt(len(memories)))
