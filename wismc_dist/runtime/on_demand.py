"""A cluster that is started or joined only once there is enough work for it."""

from contextlib import ExitStack
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any

from wismc_dist.errors import WismcError
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.cluster import connect
from wismc_dist.runtime.graph import Flow, Task, attempt, run_flows, run_here
from wismc_dist.runtime.options import Placement
from wismc_dist.runtime.progress import Progress
from wismc_dist.runtime.workers import threads_of

if TYPE_CHECKING:
    from distributed import Client

_FEW_TASKS = 4  # run here, so that a small job's bad input shows before a cluster starts
_FEWEST_GROUPS, _LARGEST_GROUP = 16, 32  # tasks travel in groups, since each trip takes some milliseconds


@dataclass
class OnDemand:
    """The caller's own client, or else the cluster that a placement describes, which ends with the ``stack``."""

    placement: Placement
    joined: "Client | None"
    access: WorkerAccess
    stack: ExitStack

    def client(self, symbols: int) -> "Client":
        """Return the client. On first use, it is connected to a cluster that suits so many symbols."""
        self.joined = self.stack.enter_context(connect(self.placement, self.joined, symbols))
        return self.joined

    def run(self, tasks: list[Task]) -> list[Any]:
        """Return the results of some short tasks, about one for each symbol, in their order."""
        if len(tasks) <= _FEW_TASKS:
            return run_here(_one_round(tasks))
        threads = threads_of(self.client(len(tasks)))
        groups = [Task(run_group, (tasks[part],)) for part in _parts(len(tasks), threads)]
        return [result for group in self.run_flow(_one_round(groups), len(tasks)) for result in group]

    def run_flow(self, flow: Flow, symbols: int) -> Any:
        """Return what a flow over so many symbols returns."""
        (result,) = run_flows(self.client(symbols), [flow], Progress(), self.placement.wait, self.access)
        return result


def _parts(tasks: int, threads: int) -> list[slice]:
    """Cut tasks into groups of nearly equal size, of which every thread gets equally many."""
    wave = max(threads, 1)
    needed = max(ceil(tasks / _LARGEST_GROUP), _FEWEST_GROUPS)
    groups = min(ceil(needed / wave) * wave, tasks)
    return [slice(tasks * at // groups, tasks * (at + 1) // groups) for at in range(groups)]


def run_group(tasks: list[Task]) -> list[Any] | WismcError:
    """Return the results of some tasks, or the first error among them."""
    results = [*map(attempt, tasks)]
    return next((result for result in results if isinstance(result, WismcError)), results)


def _one_round(tasks: list[Task]) -> Flow:
    return (yield tasks)
