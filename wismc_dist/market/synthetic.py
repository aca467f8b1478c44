"""A synthetic market for demos and tests. It is not a WISMC, so a fit to it is a fair one."""

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Floats
from wismc_dist.model.streams import generator

BARS_A_DAY = 390
DEMO_STOCKS = {"SYN-A": 150.0, "SYN-B": 60.0, "SYN-C": 25.0, "SYN-D": 400.0}  # symbol: first price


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
    if days < 1 or price <= 0:
        raise InputError(f"days and price must be above 0, not {days} and {price}.")
    random, bars = generator(seed, "synthetic", symbol), days * BARS_A_DAY
    minute = np.tile(np.arange(BARS_A_DAY), days)
    smile = 0.5 * np.exp(-minute / 30) + 0.2 * np.exp((minute - BARS_A_DAY) / 20)
    log_volatility = smile + _long_memory(random, bars, 0.4)
    shocks = random.standard_t(8, bars)
    overnight = np.where(minute == 0, random.normal(0, 0.005, bars), 0.0)
    close = price * np.exp(np.cumsum(4e-4 * np.exp(log_volatility) * shocks + overnight))

    noise = 0.55 * np.exp(_long_memory(random, bars, 0.35)) * random.standard_normal(bars).clip(-3, 3)
    volume = 5000 * np.exp(1.2 * log_volatility + 0.2 * np.abs(shocks) + noise)
    opens = pd.bdate_range("2024-01-02", periods=days).repeat(BARS_A_DAY) + pd.Timedelta("09:30:00")
    time = opens + pd.to_timedelta(minute, unit="min")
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
