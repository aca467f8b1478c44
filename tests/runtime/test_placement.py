import math
from contextlib import ExitStack

import pytest

from wismc_dist.errors import WismcError
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.cluster import processes_pay
from wismc_dist.runtime.graph import Task
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.runtime.options import Placement

GIB = 2**30


@pytest.mark.parametrize(
    ("cores", "fits", "memory", "pays"),
    [(8, 100, 16, True), (2, 100, 16, True), (8, 4, 16, False), (1, 100, 16, False), (64, 100, 16, False)],
)
def test_processes_need_cores_work_and_memory(cores, fits, memory, pays):
    assert processes_pay(cores, fits, memory * GIB) is pays


def test_only_the_command_chooses_and_never_against_the_user():
    assert Placement().processes is False
    assert Placement().for_command().processes == "auto"
    assert [Placement(processes=own).for_command().processes for own in (False, True)] == [False, True]


@pytest.mark.parametrize(("flags", "processes"), [([], "auto"), (["--threads"], False), (["--processes"], True)])
def test_the_flags_reach_the_cluster(wismc, stock_file, tmp_path, monkeypatch, flags, processes):
    def stop(placement, fits):
        raise SystemExit(7 if placement.processes == processes and fits == 1 else 8)

    monkeypatch.setattr("wismc_dist.runtime.cluster._embedded", stop)
    assert wismc("calibrate", stock_file, "--out", tmp_path, *flags).status == 7


def test_grouped_tasks_keep_their_order_and_their_errors(client):
    with ExitStack() as stack:
        cluster = OnDemand(Placement(), client, WorkerAccess(), stack)
        assert cluster.run([Task(abs, (-number,)) for number in range(101)]) == list(range(101))
        with pytest.raises(WismcError, match=r"ValueError.* in sqrt"):
            cluster.run([Task(math.sqrt, (50 - number,)) for number in range(52)])
