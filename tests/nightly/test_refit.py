import json
import shutil

import pandas as pd
import pytest

import wismc_dist
from tests.processes import finished_tasks, wait_until
from wismc_dist.market.synthetic import BARS_A_DAY, synthetic_stock

pytestmark = pytest.mark.slow
JOB = """
inputs = ["inbox"]
out = "out"
states = [3, 5]
levels = 4
decay = "0.90:0.99:0.01"
search = "grid"
task-size = 16
window = 30
keep = 2
"""


def test_a_week_of_nights(processes, tmp_path):
    stocks, job, out = {name: synthetic_stock(name, 34) for name in "AB"}, tmp_path / "job.toml", tmp_path / "out"
    job.write_text(JOB)
    (tmp_path / "inbox").mkdir()

    def deliver(name, first, last, symbols="AB"):
        for symbol in symbols:
            bars = stocks[symbol][round(first * BARS_A_DAY) : round(last * BARS_A_DAY)]
            bars.to_csv(tmp_path / "inbox" / f"{symbol}_{name}.csv", index=False)

    def latest():
        name = json.loads((out / "latest.json").read_text())["run"]
        summary = json.loads((out / name / "summary.json").read_text())
        assert wismc_dist.open_run(out).summary() == summary
        assert (out / name / "report.html").exists()
        return name, summary, {row["symbol"]: row["status"] for row in summary["results"]}

    deliver("2024-02-13", 0, 31.5)
    processes.finish("refit", job)
    first, summary, statuses = latest()
    assert first == "2024-02-13_0001"
    assert statuses == {"A": "new", "B": "new"}
    assert {(data["days"], data["last"]) for data in summary["symbols"]} == {(30, "2024-02-13T15:59:00")}
    theirs = [shutil.copytree(out / first, out / "2020-01-01_0001"), shutil.copytree(out / first, out / "saved")]

    assert "unchanged" in processes.finish("refit", job)  # no new data
    assert latest()[0] == first

    stocks["A"].loc[30 * BARS_A_DAY + 7, "close"] += 0.01  # a revised bar, in a later file
    deliver("2024-02-14", 30, 31, "A")
    assert "Ran 80 simulation tasks" in processes.finish("refit", job)
    _, revised, statuses = latest()
    assert statuses == {"A": "kept", "B": "unchanged"}
    assert [
        new["data_hash"] == old["data_hash"] for new, old in zip(revised["symbols"], summary["symbols"], strict=True)
    ] == [False, True]

    deliver("2024-02-15", 31, 33)
    (tmp_path / "inbox" / "B_2024-02-15.csv").write_text("<html>Service unavailable</html>")
    processes.finish("refit", job, status=3)
    broken, summary, statuses = latest()
    assert "B_2024-02-15.csv" in summary["failures"][0]["reason"]
    assert statuses["B"] == "unchanged"
    assert "stale" in summary["results"][-1]["flags"][0]

    deliver("2024-02-15", 31, 34)
    undisturbed = shutil.copytree(tmp_path, tmp_path.with_name("undisturbed"))
    killed, tonight = processes.wismc("refit", job), out / "2024-02-16_0004"
    wait_until(lambda: len(finished_tasks(tonight)) >= 60)
    killed.kill()
    killed.wait()
    assert latest()[0] == broken
    before = finished_tasks(tonight)
    processes.finish("refit", job)
    processes.finish("refit", undisturbed / "job.toml")
    assert latest()[0] == tonight.name
    assert before.items() <= finished_tasks(tonight).items()
    for name in f"{tonight.name}/grid.csv", "history.csv":
        assert (out / name).read_bytes() == (undisturbed / "out" / name).read_bytes()

    assert sorted(path.name for path in out.glob("2024-*")) == [broken, tonight.name]
    assert all((folder / "grid.csv").exists() for folder in theirs)
    assert pd.read_csv(out / "history.csv").groupby("run").size().tolist() == [4] * 4
    assert (out / "history.html").read_text().count("<polyline") == 8
