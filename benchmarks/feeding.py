"""How many cores one scheduler can feed: a seasonal job of 5,000 stocks, whose tasks sleep in place of their work.

Two real nights of a few synthetic stocks are run here, and each task's arguments, result and time are noted. The same
rounds of tasks are then run for 5,000 stocks, by the package's own code, on a scheduler and workers in other processes.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import psutil
from distributed import Client
from pydantic import BaseModel

from benchmarks import data
from benchmarks.measuring import ROOT, show
from benchmarks.night import SEASONAL, two_nights, write_bars
from wismc_dist.calibration import calibrate
from wismc_dist.calibration.plan import SymbolPlan
from wismc_dist.calibration.task_order import Closing, symbol_flows, whole_symbol
from wismc_dist.cli.main import run as run_command
from wismc_dist.runtime.checks import WorkerAccess
from wismc_dist.runtime.graph import Flow, Task, run_flows, run_here
from wismc_dist.runtime.on_demand import OnDemand
from wismc_dist.runtime.options import Placement
from wismc_dist.runtime.progress import Progress
from wismc_dist.storage.location import Location

SYMBOLS, REAL_SYMBOLS, WORKERS = 5000, 2, 8
THREADS = 256, 1024
SEARCHED_EVERY = 20  # one symbol in so many has its turn for the full search
# Or the sampling of all those threads would take the few cores that the scheduler and the client have here.
_UNPROFILED = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
_NEEDED = "benchmarks.feeding", "wismc_dist.report.pages"


class Done(NamedTuple):
    """A task that was really run."""

    task: Task
    seconds: float
    result: bytes  # pickled, so that its way to the worker costs little


@dataclass
class Night:
    """The tasks of a real night: the rounds of short ones, and each symbol's fit."""

    rounds: list[list[Done]] = field(default_factory=list)
    fits: list[Done] = field(default_factory=list)


def stand_in(done: Done) -> Any:
    """Take as long as a task did, and give its result. Its arguments have come along."""
    time.sleep(done.seconds)
    return pickle.loads(done.result)


def main() -> None:
    """Replay a first and a later night."""
    with data.scratch() as folder:
        first, later = _real_nights(folder)
        searched = (first if number % SEARCHED_EVERY == 0 else later for number in range(SYMBOLS))
        mixed = [night.fits[number % REAL_SYMBOLS] for number, night in enumerate(searched)]
        for threads in THREADS:
            with _cluster(folder, threads) as (client, scheduler):
                if threads == THREADS[0]:
                    _replay("first night", first.rounds, _for_all(first.fits), client, scheduler, folder)
                _replay("later night", later.rounds, mixed, client, scheduler, folder)


def _real_nights(folder: Path) -> list[Night]:
    """Run two nights in this process, after one stock has warmed it up."""
    nights: list[Night] = []

    def timed(task: Task) -> Done:
        start = time.perf_counter()
        result = task.function(*task.arguments)
        return Done(task, time.perf_counter() - start, pickle.dumps(result))

    def short_round(_: OnDemand, tasks: list[Task]) -> list[Any]:
        done = [*map(timed, tasks)]
        nights[-1].rounds += [done] if done else []
        return [pickle.loads(own.result) for own in done]

    def fits(plans: list[SymbolPlan], closing_of: Callable[[str], Closing], _: Progress) -> Iterator[Flow]:
        for plan in plans:
            nights[-1].fits.append(done := timed(Task(whole_symbol, (plan, closing_of(plan.source.symbol)))))
            yield _returning(pickle.loads(done.result)[0])

    def refit(*arguments: str | Path) -> None:
        nights.append(Night())
        assert run_command([*map(str, arguments)]) == 0

    with (
        mock.patch.object(OnDemand, "run", short_round),
        mock.patch.object(OnDemand, "client"),
        mock.patch.object(calibrate, "symbol_flows", fits),
        mock.patch.object(calibrate, "run_flows", lambda _, flows, *__: map(run_here, flows)),
        mock.patch("wismc_dist.nightly.refit._FULL_SEARCH_NIGHTS", 10**9),
        mock.patch("wismc_dist.cli.refit.conclude"),
    ):
        for stocks, keys in (1, f"{SEASONAL}\nstates = 5\nlevels = 10"), (REAL_SYMBOLS, SEASONAL):
            (own := folder / str(stocks)).mkdir()
            write_bars(own, stocks)
            two_nights(own, refit, keys)
    return nights[-2:]


def _returning(value: Any) -> Flow:
    yield []
    return value


def _for_all(done: list[Done]) -> list[Done]:
    """Give each symbol a copy, since an object that many share is pickled once. They do share the job's options."""
    options = (own for one in done for own in _options_in(one.task.arguments))
    shared = {id(own): own for own in options}
    return [deepcopy(one, dict(shared)) for one in islice(cycle(done), SYMBOLS)]


def _options_in(arguments: tuple[Any, ...]) -> list[BaseModel]:
    found = (own.settings if isinstance(own, SymbolPlan) else own for own in arguments)
    return [own for own in found if isinstance(own, BaseModel)]


def _replay(
    label: str, rounds: list[list[Done]], fits: list[Done], client: Client, scheduler: psutil.Process, folder: Path
) -> None:
    """Run the rounds and the fits for all symbols, and show how busy the workers were."""
    access, threads = WorkerAccess(folder=Location.of(folder)), sum(client.nthreads().values())
    rounds = [_for_all(done) for done in rounds]
    plans = [replace(fit.task.arguments[0], source=_renamed(fit, number)) for number, fit in enumerate(fits)]
    by_symbol = {plan.source.symbol: fit for plan, fit in zip(plans, fits, strict=True)}

    def asleep(flow: Flow) -> Flow:
        (task,) = next(flow)
        yield [Task(stand_in, (by_symbol[task.arguments[0].source.symbol]._replace(task=task),), task.work)]

    processes = {"scheduler": scheduler, "client": psutil.Process()}
    start, used = time.perf_counter(), {name: _core_seconds(own) for name, own in processes.items()}
    with ExitStack() as stack:
        cluster = OnDemand(Placement(), client, access, stack)
        for done in rounds:
            cluster.run([Task(stand_in, (own,)) for own in done])
        flows = symbol_flows(plans, lambda symbol: by_symbol[symbol].task.arguments[1], Progress())
        assert len([*run_flows(client, map(asleep, flows), Progress(), access=access)]) == SYMBOLS
    seconds, work = time.perf_counter() - start, sum(own.seconds for done in (*rounds, fits) for own in done)
    show(f"{label}, {threads} threads: the work", work / SYMBOLS, "core-s a stock")
    show("  its time", seconds, "s")
    show("  the workers were busy", 100 * work / threads / seconds, "%")
    show("  cores that were fed", work / seconds)
    for name, process in processes.items():
        show(f"  the {name}'s core time", 1000 * (_core_seconds(process) - used[name]) / SYMBOLS, "ms a stock")


def _renamed(fit: Done, number: int) -> Any:
    return replace(fit.task.arguments[0].source, symbol=f"S{number:04}")


def _core_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


@contextmanager
def _cluster(folder: Path, threads: int) -> Iterator[tuple[Client, psutil.Process]]:
    """Start a scheduler and its workers as users do, on loopback, with all that they need imported."""
    address = folder / f"scheduler-{threads}.json"
    shared = "--host=127.0.0.1", f"--scheduler-file={address}", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    worker = "worker", f"--nthreads={threads // WORKERS}", "--no-nanny", *(f"--preload={name}" for name in _NEEDED)
    with ExitStack() as stack:
        started = []
        for command in ("scheduler", "--port=0"), *[worker] * WORKERS:
            arguments = sys.executable, "-m", "dask", *command, *shared
            process = psutil.Popen(arguments, cwd=ROOT, env=os.environ | _UNPROFILED, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            started.append(process)
        client = stack.enter_context(Client(scheduler_file=str(address), timeout=120))
        client.wait_for_workers(WORKERS)
        yield client, started[0]
