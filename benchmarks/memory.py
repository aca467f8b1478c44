"""Peak memory of the whole command, for one synthetic stock of 260,000 bars."""

from benchmarks import data
from benchmarks.measuring import show, wismc


def main() -> None:
    """Measure the default job, then a small grid with few and with many replications."""
    with data.scratch() as folder:
        file = data.write_stock(folder, "A", data.PAPER_BARS)
        show("default job", wismc("calibrate", file, "--out", folder / "default").megabytes, "MB")
        grid = "--states=9", "--levels=10", "--decay=0.94,0.97"
        for replications in 32, 2048:
            cost = wismc("calibrate", file, "--out", folder / str(replications), *grid, "--replications", replications)
            show(f"2 cells of {replications} replications", cost.megabytes, "MB")
