"""What the seasonal model costs beside the plain one, as whole commands on one synthetic stock of a year."""

from functools import partial

from benchmarks import data
from benchmarks.measuring import best_times, show, wismc
from wismc_dist.market.synthetic import BARS_A_DAY

DAYS = 250


def main() -> None:
    """Time calibration and simulation in turns, and measure the memory of longer simulations."""
    with data.scratch() as folder:
        file, out = data.write_stock(folder, "A", DAYS * BARS_A_DAY), folder / "paths.parquet"
        runs = iter(range(100))
        calls = {
            kind: lambda flags=flags: wismc("calibrate", file, "--out", folder / str(next(runs)), *flags)
            for kind, flags in {"plain": [], "seasonal": ["--seasonal"]}.items()
        }
        compare("calibration", best_times(calls, rounds=5))

        plain, seasonal = (partial(wismc, "simulate", folder / run, "--out", out) for run in "01")
        for paths, days in (100, DAYS), (10_000, 1):
            calls = {
                "plain": partial(plain, "--paths", paths, "--bars", days * BARS_A_DAY),
                "seasonal": partial(seasonal, "--paths", paths, "--days", days),
            }
            compare(f"{paths:,} paths of {days} days", best_times(calls, rounds=3))
        for paths, days in (50, DAYS), (500, DAYS), (1, 2500), (1, 25_000):
            show(
                f"peak memory, {paths:,} paths of {days:,} days",
                seasonal("--paths", paths, "--days", days).megabytes,
                "MB",
            )


def compare(label: str, times: dict[str, float]) -> None:
    """Print the plain time, and the seasonal one against it."""
    show(f"{label}, plain", times["plain"], "s")
    show(f"{label}, seasonal against plain", times["seasonal"] / times["plain"], "times")
