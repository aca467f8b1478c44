"""Running a task graph that unfolds as results come in, with a bound on the tasks in flight.

A *flow* is a generator: it yields a round of tasks, is sent their results, and yields the next round.
Flows hold the plan and know nothing of Dask; `run_flows` holds Dask and knows nothing of the plan.
"""

import logging
import queue
import time
import traceback
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from wismc_dist.errors import OUR_FAULT, StoreError, WismcError
from wismc_dist.runtime.progress import Progress
from wismc_dist.storage.secrets import scrub

if TYPE_CHECKING:
    from distributed import Client, Future

logger = logging.getLogger(__name__)
_TASKS_PER_THREAD = 3
_RESUME = "Finished work is stored: run the same command again to resume."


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
        return WismcError(scrub(f"Unexpected {error!r} in {task.function.__name__}. {OUR_FAULT}"))


@dataclass
class _Round:
    flow: Flow
    results: list[Any]
    waiting: int


@dataclass
class _Graph:
    client: "Client"
    progress: Progress
    patience: float
    check: Callable[[list[str]], None] | None
    # Dask reuses the result of an equal key, so keys hold an identity that no other run or attempt shares.
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    numbers: Iterator[int] = field(default_factory=count)
    ready: deque[tuple[_Round, int, Task]] = field(default_factory=deque)
    flying: dict["Future[Any]", tuple[_Round, int, Task]] = field(default_factory=dict)
    landed: "queue.SimpleQueue[Future[Any]]" = field(default_factory=queue.SimpleQueue)
    threads: int = 0
    checked: set[str] = field(default_factory=set)
    counted: float = -float("inf")
    deserted: float | None = None

    def resume(self, flow: Flow, results: list[Any] | None) -> Iterator[Any]:
        """Queue a flow's next round, or yield what it returns."""
        try:
            error = next((result for result in results or () if isinstance(result, WismcError)), None)
            tasks = flow.throw(error) if error else flow.send(results)  # type: ignore[arg-type]
            while not tasks:
                tasks = flow.send([])
        except StopIteration as stop:
            yield stop.value
        else:
            state = _Round(flow, [None] * len(tasks), len(tasks))
            self.ready.extend((state, position, task) for position, task in enumerate(tasks))

    def submit(self) -> None:
        entry = self.ready.popleft()
        key = f"{entry[2].function.__name__}-{self.identity}{next(self.numbers):08x}"
        future = self.client.submit(_Sealed(entry[2]), key=key)
        self.flying[future] = entry
        future.add_done_callback(self.landed.put)

    def collect(self) -> Iterator[Any]:
        """Wait a moment for a task, and move its flow on if it was the last of its round."""
        try:
            future = self.landed.get(timeout=0.5)
            result = future.result(timeout=self.patience)
        except queue.Empty:
            return
        except Exception as error:
            raise WismcError(f"The cluster lost a task ({type(error).__name__}): {_advice(error)} {_RESUME}") from None
        state, position, task = self.flying.pop(future)
        future.release()
        if isinstance(result, StoreError):
            raise result
        self.progress.advance(task.function.__name__, task.work)
        state.results[position] = result
        state.waiting -= 1
        if not state.waiting:
            yield from self.resume(state.flow, state.results)

    def watch(self) -> None:
        """Count the workers now and then, check new ones, and give up on a lost scheduler or a deserted cluster."""
        now = time.monotonic()
        if now - self.counted < 1.0:
            return
        try:
            if self.client.status != "running":
                raise ConnectionError
            workers = self.client.nthreads()
        except Exception:
            raise WismcError(f"Lost the connection to the scheduler. Start it again. {_RESUME}") from None
        if self.check and (new := sorted(workers.keys() - self.checked)):
            self.check(new)
            self.checked.update(new)
        self.threads, self.counted = sum(workers.values()), now
        self.deserted = None if workers else self.deserted or now
        if self.deserted and now - self.deserted > self.patience:
            raise WismcError(f"No worker for {self.patience:g} s. Start some, or raise --wait. {_RESUME}")


@dataclass(frozen=True, repr=False)
class _Sealed:
    """A task that Dask neither searches for dependencies nor prints."""

    task: Task

    def __call__(self) -> Any:
        return attempt(self.task)


def _advice(error: Exception) -> str:
    if type(error).__name__ == "KilledWorker":
        return "its workers kept dying. Give them more memory."
    return "the scheduler or its workers are gone."


def run_flows(
    client: "Client",
    flows: Iterable[Flow],
    progress: Progress,
    patience: float = 120.0,
    check: Callable[[list[str]], None] | None = None,
) -> Iterator[Any]:
    """Yield what each flow returns, as they finish. A flow starts only when the workers have room for it.

    A task's error is raised inside its flow, except that a store that fails stops everything. ``check`` sees the
    addresses of the workers before work starts, and of those that join later. ``patience`` is how many seconds
    the cluster may be without workers.
    """
    graph, waiting = _Graph(client, progress, patience, check), iter(flows)
    try:
        while True:
            graph.watch()
            while len(graph.flying) < _TASKS_PER_THREAD * graph.threads:
                if graph.ready:
                    graph.submit()
                elif flow := next(waiting, None):
                    yield from graph.resume(flow, None)
                else:
                    break
            if graph.threads and not graph.flying:
                return
            yield from graph.collect()
    finally:
        for future in graph.flying:
            with suppress(Exception):
                future.release()


def run_here(flow: Flow) -> Any:
    """Run a flow's tasks one by one in this process, and return what it returns."""
    results = None
    try:
        while True:
            results = [task.function(*task.arguments) for task in flow.send(results)]  # type: ignore[arg-type]
    except StopIteration as stop:
        return stop.value
