"""Tasks travel in groups and batches, and their results still come back to their places."""

import operator
from contextlib import ExitStack

from hypothesis import given
from hypothesis import strategies as st

from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import Task, run_flows
from wismc_dist.runtime.on_demand import OnDemand, _parts
from wismc_dist.runtime.options import Placement
from wismc_dist.runtime.progress import Progress


@given(st.integers(1, 6000), st.integers(0, 300))
def test_every_task_is_in_one_group_and_every_thread_gets_equally_many(tasks, threads):
    groups = [range(tasks)[part] for part in _parts(tasks, threads)]
    assert [task for group in groups for task in group] == list(range(tasks))
    assert 1 <= min(map(len, groups)) >= max(map(len, groups)) - 1 < 32
    assert len(groups) == tasks or len(groups) % max(threads, 1) == 0


def test_short_tasks_keep_their_order(client):
    cluster = OnDemand(Placement(), client, WorkerAccess(), ExitStack())
    assert cluster.run([Task(operator.neg, (number,)) for number in range(700)]) == list(range(0, -700, -1))


def test_many_flows_each_get_their_own_results(client):
    def flow(number):
        (first,) = yield [Task(operator.mul, (number, 2))]
        return number, (yield [Task(operator.add, (first, step)) for step in range(number % 3)])

    expected = {number: [2 * number + step for step in range(number % 3)] for number in range(200)}
    assert dict(run_flows(client, map(flow, range(200)), Progress())) == expected
