"""Running a task graph that unfolds as results come in, with a bound on the tasks in flight.

A *flow* is a generator: it yields a round of tasks, is sent their results, and yields the next round.
Flows hold the plan and know nothing of Dask; `run_flows` holds Dask and knows nothing of the plan.
"""

import asyncio
import logging
import pickle
import queue
import traceback
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from wismc_dist.errors import OUR_FAULT, InternalError, StoreError, WismcError
from wismc_dist.runtime.checks import WorkerAccess, other_version
from wismc_dist.runtime.progress import Progress
from wismc_dist.runtime.pulses import SILENT_SECONDS
from wismc_dist.runtime.workers import RESUME, Workers, watching
from wismc_dist.storage.secrets import scrub
from wismc_dist.version import VERSION

if TYPE_CHECKING:
    from distributed import Client, Future

logger = logging.getLogger(__name__)
# An adaptive cluster grows only if it sees more than five seconds of work for each of its workers.
_BACKLOG, _TASKS_PER_THREAD = 128, 24
_MOMENT = 1.0  # seconds


class Task(NamedTuple):
    """A call to make on a worker, and its share of the progress."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    work: float = 0.0


Flow = Generator[list[Task], list[Any], Any]


def attempt(task: Task) -> Any:
    """Run a task and return its result or its error, so that Dask logs neither arguments nor a traceback."""
    try:
        return task.function(*task.arguments)
    except WismcError as error:
        return error
    except Exception as error:
        logger.debug("%s", scrub(traceback.format_exc()))
        return InternalError(scrub(f"Unexpected {error!r} in {task.function.__name__}. {OUR_FAULT}"))


@dataclass(frozen=True, repr=False)
class SealedTask:
    """A pickled task, which Dask neither searches for dependencies nor prints.

    Only a worker with the client's version opens it, so later versions must keep this class as it is.
    """

    version: str
    task: bytes

    def __call__(self) -> Any:
        """Run the task."""
        if self.version != VERSION:
            return StoreError(other_version("A worker", VERSION, self.version))  # which stops the whole run
        return attempt(pickle.loads(self.task))


@dataclass
class _Round:
    flow: Flow
    rank: int  # the flow's place among the flows
    results: list[Any]
    waiting: int


@dataclass
class _Graph:
    client: "Client"
    progress: Progress
    workers: Workers
    # Dask reuses the result of an equal key, so keys hold an identity that no other run or attempt shares.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    numbers: Iterator[int] = field(default_factory=count)
    ready: deque[tuple[_Round, int, Task]] = field(default_factory=deque)
    flying: dict["Future[Any]", tuple[_Round, int, Task]] = field(default_factory=dict)
    landed: "queue.SimpleQueue[Future[Any]]" = field(default_factory=queue.SimpleQueue)

    def resume(self, flow: Flow, rank: int, results: list[Any] | None) -> Iterator[Any]:
        """Queue a flow's next round, or yield what it returns."""
        try:
            error = next((result for result in results or () if isinstance(result, WismcError)), None)
            tasks = flow.throw(error) if error else flow.send(results)  # type: ignore[arg-type]
            while not tasks:
                tasks = flow.send([])
        except StopIteration as stop:
            yield stop.value
        else:
            state = _Round(flow, rank, [None] * len(tasks), len(tasks))
            self.ready.extend((state, position, task) for position, task in enumerate(tasks))

    def submit(self) -> None:
        """Hand a task to Dask. Earlier flows go first, so that symbols finish in turn and workers keep their caches."""
        state, _, task = entry = self.ready.popleft()
        key = f"{task.function.__name__}-{self.identity}{(number := next(self.numbers)):08x}"
        future = self.client.submit(
            SealedTask(VERSION, pickle.dumps(task)), key=key, priority=-(state.rank << 32) - number
        )
        self.flying[future] = entry
        future.add_done_callback(self.landed.put)

    def collect(self) -> Iterator[Any]:
        """Wait a moment for a task, and move its flow on if it was the last of its round."""
        try:
            future = self.landed.get(timeout=_MOMENT)
        except queue.Empty:
            return
        result = self.fetch(future)
        state, position, task = self.flying.pop(future)
        future.release()
        if isinstance(result, WismcError):
            self.workers.settle()  # a worker that is unfit is the better explanation
        if isinstance(result, StoreError):
            raise result
        self.progress.advance(task.function.__name__, task.work)
        state.results[position] = result
        state.waiting -= 1
        if not state.waiting:
            yield from self.resume(state.flow, state.rank, state.results)

    def fetch(self, future: "Future[Any]") -> Any:
        """Bring a result from its worker, and watch the workers meanwhile: that one may have frozen with it."""
        loop: Any = self.client.loop
        fetching = asyncio.run_coroutine_threadsafe(_result_of(future), loop.asyncio_loop)
        try:
            overdue = 0.0
            while not wait([fetching], _MOMENT).done and overdue < self.workers.patience + SILENT_SECONDS:
                self.workers.look()
                if future.done() and not self.workers.pulses.silent:  # or else it will be, or is being, run again
                    overdue += _MOMENT
            try:
                return fetching.result(timeout=0)
            except Exception as error:
                self.workers.settle()
                lost = f"The cluster lost a task ({type(error).__name__})"
                raise WismcError(f"{lost}: {_advice(error)} {RESUME}") from None
        finally:
            fetching.cancel()


async def _result_of(future: "Future[Any]") -> Any:
    return await future


def _advice(error: Exception) -> str:
    if type(error).__name__ == "KilledWorker":
        return "its workers kept dying. Give them more memory."
    return "the scheduler or its workers are gone."


def run_flows(
    client: "Client",
    flows: Iterable[Flow],
    progress: Progress,
    patience: float = 120.0,
    access: WorkerAccess | None = None,
) -> Iterator[Any]:
    """Yield what each flow returns, as they finish. A flow starts only when there is room for its tasks.

    A task's error is raised inside its flow, except that a store that fails stops everything. Workers are checked
    for the ``access`` before work starts, or when they join. ``patience`` is how many seconds the cluster may be
    without workers.
    """
    with watching(client, access or WorkerAccess(), patience) as workers:
        graph, waiting = _Graph(client, progress, workers), enumerate(flows)
        try:
            while True:
                workers.look()
                while len(graph.flying) < _BACKLOG + _TASKS_PER_THREAD * workers.threads:
                    if graph.ready:
                        graph.submit()
                    elif ranked := next(waiting, None):
                        yield from graph.resume(ranked[1], ranked[0], None)
                    else:
                        break
                if not graph.flying:
                    return
                yield from graph.collect()
        finally:
            for future in graph.flying:
                with suppress(Exception):
                    future.release()


def run_here(flow: Flow, progress: Progress | None = None) -> Any:
    """Run a flow's tasks one by one in this process, and return what it returns."""
    results, progress = None, progress or Progress()
    try:
        while True:
            tasks = flow.send(results)  # type: ignore[arg-type]
            results = [task.function(*task.arguments) for task in tasks]
            progress.tasks.update(task.function.__name__ for task in tasks)
    except StopIteration as stop:
        return stop.value
