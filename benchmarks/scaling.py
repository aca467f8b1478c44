"""Ten times the bars, the cells or the replications; start-up; and the cost of a task."""

import time
from functools import partial

import numpy as np

from benchmarks import data
from benchmarks.job import time_grid
from benchmarks.measuring import best_times, python, show, wismc
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import Flow, Task, run_flows
from wismc_dist.runtime.options import Placement
from wismc_dist.runtime.progress import Progress
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record, write_record

BASE = {"series": "returns", "states": 9, "levels": 10, "decay": "0.90:0.99:0.005", "workers": 1}
TASKS = 1000


def _idle() -> Flow:
    yield [Task(int, ())] * TASKS


def main() -> None:
    """Time the grid as it grows, then the fixed costs."""
    with data.scratch() as folder:
        short, long = (data.write_stock(folder, name, bars) for name, bars in (("A", 260_000), ("B", 2_600_000)))
        time_grid([short], **BASE)
        for label, file, more in [
            ("bars", long, {}),
            ("cells", short, {"decay": "0.900:0.9945:0.0005"}),
            ("replications", short, {"replications": 320}),
        ]:
            # The best of a few short runs would catch a quiet spell that no long run can: compare means, in turns.
            turns = [
                [time_grid([short], **BASE).wall for _ in range(3)] + [time_grid([file], **BASE | more).wall]
                for _ in range(2)
            ]
            show(
                f"ten times the {label}",
                np.mean([turn[-1] for turn in turns]) / np.mean([turn[:-1] for turn in turns]),
                "times",
            )

        times = best_times({"help": partial(wismc, "--help"), "pandas": partial(python, "-c", "import pandas")}, 5)
        show("wismc --help against importing pandas", times["help"] / times["pandas"], "times")

        with connect(Placement(workers=2)) as client:
            start = time.process_time()
            list(run_flows(client, [_idle()], Progress()))
            show("a task: client, scheduler and worker together", 1e3 * (time.process_time() - start) / TASKS, "ms")
        place, acfs = Location.of(folder / "record"), np.random.default_rng(0).random((384, 100), np.float32)
        calls = {
            "writing": partial(write_record, place, {}, {"acf": (("row", "lag"), acfs)}),
            "reading": partial(read_record, place),
        }
        for verb, seconds in best_times(calls, 30).items():
            show(f"{verb} a task's record on a local disk", 1e3 * seconds, "ms")
