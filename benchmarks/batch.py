"""A batch of 50 and of 500 small synthetic stocks, with their pages, on workers outside the client."""

from benchmarks import data
from benchmarks.measuring import show, wismc

BARS = 2000
GRID = "--states=5", "--levels=5", "--decay=0.9,0.97", "--series=returns", "--processes"


def main() -> None:
    """Time both batches, and take the client's peak memory."""
    costs = []
    for symbols in 50, 500:
        with data.scratch() as folder:
            (folder / "bars").mkdir()
            for number in range(symbols):
                data.write_stock(folder / "bars", f"S{number:03}", BARS)
            costs.append(cost := wismc("calibrate", folder / "bars", "--out", folder / "run", *GRID))
        show(f"{symbols} symbols", cost.seconds, "s")
        show(f"{symbols} symbols: the client's peak memory", cost.megabytes, "MB")
    show("time, 500 against 50", costs[1].seconds / costs[0].seconds, "times")
    show("the client's memory, 500 against 50", costs[1].megabytes / costs[0].megabytes, "times")
