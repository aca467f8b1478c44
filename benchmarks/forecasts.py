"""The forecasts of each real file against the standard models', and what forecasting and updating cost."""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

import wismc_dist
from benchmarks import data
from benchmarks.measuring import best_times, show
from wismc_dist.evaluation.losses import log_error, qlike
from wismc_dist.market.bars import DAY
from wismc_dist.market.synthetic import BARS_A_DAY, synthetic_stock

SYMBOLS = "GS", "HAL", "GS25", "HAL25", "HK.00700", "HK.00005", "HK.01398", "SBIN", "FILUSDT"


def measure(symbol: str, folder: Path) -> dict[str, float]:
    """Fit once, on the first 70% of the days or half of the short files', and forecast from every 17th later bar."""
    bars = data.real_bars(symbol)
    days = np.unique(bars.clock // DAY, return_counts=True)[1]
    window = int(len(days) * (0.5 if symbol.endswith("25") else 0.7))
    options = {"hours": data.HOURS.get(symbol), "window": window, "refit_every": len(days), "every": 17}
    closes = pd.Series(bars.clock.view("M8[ns]")).groupby(bars.clock // DAY).max()

    def within_the_day(horizon: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        done = wismc_dist.backtest(data.file_of(symbol), folder, horizon=horizon, overwrite=True, **options)
        table = done.forecasts.dropna()
        time = table["time"].dt.tz_localize(None).dt.as_unit("ns")
        left = closes[time.astype(np.int64) // DAY].to_numpy() - time.to_numpy()
        return table[table["regular"] & (left >= np.timedelta64(horizon, "m"))], table[table["at_close"]]

    (long, opening), (short, _) = within_the_day(30), within_the_day(15)
    own, garch, har = (
        qlike(long["realised_volatility"] ** 2, long[f"{model}volatility"] ** 2).mean()
        for model in ("", "garch_", "har_")
    )
    error, rolling_error, scaled_error = (
        log_error(short["realised_volume"], short[name]).mean()
        for name in ("volume", "rolling_volume", "rolling_scaled_volume")
    )
    return {
        "QLIKE over component GARCH's": own / garch,
        "QLIKE over HAR's": own / har,
        "exceptions to the 99% VaR, %": 100 * (-long["log_return"] > long["var_99"]).mean(),
        "exceptions to the 95% VaR, %": 100 * (-long["log_return"] > long["var_95"]).mean(),
        "opening outside its band, %": 100 * (~opening["log_return"].between(opening["low"], opening["high"])).mean(),
        "volume error over the rolling mean's": error / rolling_error,
        "volume inside its band, %": 100
        * short["realised_volume"].between(short["volume_low"], short["volume_high"]).mean(),
        "volume error over the scaled rolling mean's": error / scaled_error,
    }


def accuracy() -> None:
    """Print the table in ``docs/accuracy.md``."""
    found = {}
    for symbol in SYMBOLS:
        with data.scratch() as folder:
            found[symbol] = measure(symbol, folder)
        print(f"  | {symbol} | {' | '.join(f'{value:.2f}' for value in found[symbol].values())} |", flush=True)
    for name, column in pd.DataFrame(found).T.items():
        show(f"median: {name}", column.median())
    show("the highest QLIKE over component GARCH's", pd.DataFrame(found).iloc[0].max())


def speed() -> None:
    """Time 30-bar forecasts with 1,000 paths beside arch's, and an update after a short and a long history."""
    stock, origins = synthetic_stock("A", 510), 2 * BARS_A_DAY
    year, later = stock[: 250 * BARS_A_DAY], stock[250 * BARS_A_DAY :][:origins]
    fit = wismc_dist.fit(year, seasonal=True)
    returns = 1000 * np.diff(np.log(stock["close"][: len(year) + origins].to_numpy()))
    garch = arch_model(returns).fit(last_obs=len(year) - 1, disp="off")
    calls = {
        "ours": lambda: fit.forecast(later, horizon=30, every=1, paths=1000),
        "arch": lambda: garch.forecast(horizon=30, start=len(year) - 1, method="bootstrap", simulations=1000),
    }
    times = best_times(calls, rounds=5)
    show("a forecast, volume included", 1e3 * times["ours"] / origins, "ms")
    show("its speed against arch's bootstrap forecast of a GARCH", times["arch"] / times["ours"], "times")

    start = wismc_dist.fit(stock[: 50 * BARS_A_DAY], seasonal=True)
    histories = {"short": (start, 50), "fitted": (wismc_dist.fit(stock[: 500 * BARS_A_DAY], seasonal=True), 500)}
    for day in range(50, 500):
        start = start.update(stock[day * BARS_A_DAY :][:BARS_A_DAY])
    histories["followed"] = start, 500
    calls = {name: partial(own.update, stock[days * BARS_A_DAY :][:1]) for name, (own, days) in histories.items()}
    times = best_times(calls, rounds=200)
    show("an update with one bar, after 50 days", 1e3 * times["short"], "ms")
    for name in "fitted", "followed":
        show(f"the same after ten times the days, {name}", times[name] / times["short"], "times")


def main() -> None:
    """Measure the speed, and the accuracy if there is real data."""
    warnings.simplefilter("ignore", wismc_dist.WismcWarning)
    speed()
    if data.REAL.is_dir():
        accuracy()
