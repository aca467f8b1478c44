"""What ``wismc simulate`` spends on a bar, and its peak memory, on synthetic stocks of one year."""

from pathlib import Path

import pandas as pd

import wismc_dist
from benchmarks import data
from benchmarks.measuring import Cost, show, wismc
from wismc_dist.market.synthetic import BARS_A_DAY

STOCKS, DAYS, PATHS, ROUNDS = 40, 63, 1000, 3
MARKET = "--together", "--ohlc"
CELL = {"states": 13, "decay": 0.96, "levels": 10, "replications": 2, "fresh": 2}


def main() -> None:
    """Measure whole commands. The cost of a bar leaves out that of a command of one path."""
    with data.scratch() as folder:
        run = wismc_dist.calibrate(_market(), folder / "run", seasonal=True, progress=False, **CELL)

        def simulate(
            *flags: str, stocks: int = 1, days: int = DAYS, paths: int = PATHS, out: str = "x.parquet"
        ) -> Cost:
            symbols = f"--symbols={','.join(run.symbols[:stocks])}" if flags else f"--symbol={run.symbols[0]}"
            Path(folder, "x.parquet").unlink(missing_ok=True)
            return wismc("simulate", run.path, symbols, *flags, "--days", days, "--paths", paths, "--out", folder / out)

        calls = {
            "start": lambda: simulate(*MARKET, paths=1),
            "one stock alone": simulate,
            "the same in parts": lambda: simulate(out="parts"),
            "one stock with --together --ohlc": lambda: simulate(*MARKET),
            "40 stocks of 25 paths with those": lambda: simulate(*MARKET, stocks=STOCKS, paths=PATHS // STOCKS),
        }
        rounds = [{name: call() for name, call in calls.items()} for _ in range(ROUNDS)]
        wall, core = (
            {name: min(getattr(own[name], kind) for own in rounds) for name in calls}
            for kind in ("seconds", "core_seconds")
        )
        show("a command of one path", wall["start"], "s")
        for name in list(calls)[1:]:
            for label, times in ("a bar", wall), ("a bar, on all cores", core):
                show(f"{name}: {label}", 1e9 * (times[name] - times["start"]) / (PATHS * DAYS * BARS_A_DAY), "ns")

        for stocks, days, paths in (
            (10, DAYS, 40),
            (40, DAYS, 40),
            (1, DAYS, 400),
            (1, DAYS, 4000),
            (2, 5000, 1),
            (2, 25_000, 1),
        ):
            peak = simulate(*MARKET, stocks=stocks, days=days, paths=paths).megabytes
            show(f"peak memory: {stocks} stocks, {days:,} days, {paths:,} paths", peak, "MB")


def _market() -> pd.DataFrame:
    """Give each bar a range that spans its move."""
    bars = wismc_dist.synthetic_market(STOCKS)
    opening = bars.groupby("symbol")["close"].shift().fillna(bars["close"])
    return bars.assign(open=opening, high=opening.clip(lower=bars["close"]), low=opening.clip(upper=bars["close"]))
