"""Running a task graph that unfolds as results come in, with a bound on the tasks in flight.

A *flow* is a generator: it yields a round of tasks, is sent their results, and yields the next round.
Flows hold the plan and know nothing of Dask; `run_flows` holds Dask and knows nothing of the plan.
"""

import asyncio
import logging
import operator
import pickle
import queue
import traceback
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, islice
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
_LARGEST_BATCH = 64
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
    is_first: bool  # of its flow
    results: list[Any]
    waiting: int


class _Entry(NamedTuple):
    round: _Round
    position: int
    task: Task

    def travels_with(self, other: "_Entry") -> bool:
        """Whether two tasks may share a priority."""
        return self.round is other.round or (self.round.is_first and other.round.is_first)


@dataclass
class _Graph:
    """Tasks go to Dask and come back in batches, since each exchange costs the scheduler more than a task does."""

    client: "Client"
    progress: Progress
    workers: Workers
    # Dask reuses the result of an equal key, so keys hold an identity that no other run or attempt shares.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    numbers: Iterator[int] = field(default_factory=count)
    ready: deque[_Entry] = field(default_factory=deque)
    flying: dict["Future[Any]", _Entry] = field(default_factory=dict)
    landed: "queue.SimpleQueue[Future[Any]]" = field(default_factory=queue.SimpleQueue)

    @property
    def room(self) -> int:
        """How many tasks the next batch may have."""
        return min(_BACKLOG + _TASKS_PER_THREAD * self.workers.threads - len(self.flying), _LARGEST_BATCH)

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
            state = _Round(flow, rank, is_first=results is None, results=[None] * len(tasks), waiting=len(tasks))
            self.ready.extend(_Entry(state, position, task) for position, task in enumerate(tasks))

    def submit(self) -> None:
        """Hand a batch to Dask. Earlier flows go first, so that symbols finish in turn and caches stay warm."""
        batch = [self.ready.popleft()]
        while self.ready and len(batch) < self.room and self.ready[0].travels_with(batch[0]):
            batch.append(self.ready.popleft())
        numbers = list(islice(self.numbers, len(batch)))
        names = (entry.task.function.__name__ for entry in batch)
        futures = self.client.map(
            operator.call,
            [SealedTask(VERSION, pickle.dumps(entry.task)) for entry in batch],
            key=[f"{name}-{self.identity}{number:08x}" for name, number in zip(names, numbers, strict=True)],
            priority=-(batch[-1].round.rank << 32) - numbers[0],
            pure=False,
        )
        for future, entry in zip(futures, batch, strict=True):
            self.flying[future] = entry
            future.add_done_callback(self.landed.put)

    def collect(self) -> Iterator[Any]:
        """Wait a moment for tasks, and move on each flow whose round is complete."""
        try:
            futures = [self.landed.get(timeout=_MOMENT)]
        except queue.Empty:
            return
        while len(futures) < _LARGEST_BATCH and not self.landed.empty():
            futures.append(self.landed.get())
        for future, result in zip(futures, self.fetch(futures), strict=True):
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

    def fetch(self, futures: list["Future[Any]"]) -> list[Any]:
        """Bring results from their workers, and watch the workers meanwhile: one may have frozen with a result."""
        loop: Any = self.client.loop
        fetching = asyncio.run_coroutine_threadsafe(_results_of(self.client, futures), loop.asyncio_loop)
        try:
            overdue = 0.0
            while not wait([fetching], _MOMENT).done and overdue < self.workers.patience + SILENT_SECONDS:
                self.workers.look()
                are_there = all(future.done() for future in futures) and not self.workers.pulses.silent
                if are_there:  # or else one will be, or is being, run again
                    overdue += _MOMENT
            try:
                return fetching.result(timeout=0)
            except Exception as error:
                self.workers.settle()
                lost = f"The cluster lost a task ({type(error).__name__})"
                raise WismcError(f"{lost}: {_advice(error)} {RESUME}") from None
        finally:
            fetching.cancel()


async def _results_of(client: "Client", futures: list["Future[Any]"]) -> list[Any]:
    return await client.gather(futures, asynchronous=True)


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
                while graph.room > 0:
                    if len(graph.ready) < graph.room and (ranked := next(waiting, None)):
                        yield from graph.resume(ranked[1], ranked[0], None)
                    elif graph.ready:
                        graph.submit()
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
