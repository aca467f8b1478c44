"""Progress with time left: a bar in a terminal, log lines elsewhere."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta

from rich import progress as rich
from rich.console import Console

logger = logging.getLogger(__name__)
_SECONDS_BETWEEN_LINES = 10


@dataclass
class Progress:
    """Counts work, in any unit, and finished tasks by name."""

    total: float = 0.0
    done: float = 0.0
    tasks: Counter[str] = field(default_factory=Counter)
    first: tuple[float, float] | None = None  # time and work at the first work done, after start-up and compiling

    def advance(self, task: str, work: float) -> None:
        """Count a finished task."""
        self.tasks[task] += 1
        self.done += work
        if work and not self.first:
            self.first = time.monotonic(), self.done
        self.show()

    def skip(self, work: float) -> None:
        """Write off work that is already stored, or not needed."""
        self.total -= work

    @property
    def share(self) -> float:
        """The part that is done."""
        return min(self.done / self.total, 1.0) if self.total > 0 else 1.0

    @property
    def time_left(self) -> str:
        """An estimate from the pace so far."""
        elapsed, done = (time.monotonic() - self.first[0], self.done - self.first[1]) if self.first else (0.0, 0.0)
        if elapsed < 1 or not done:
            return "estimating time left"
        return f"{timedelta(seconds=round(max(self.total - self.done, 0) * elapsed / done))} left"

    def show(self) -> None:
        """Tell the user. The plain counter stays silent."""


class _Lines(Progress):
    shown = -float("inf")

    def show(self) -> None:
        if self.first and time.monotonic() >= max(self.first[0] + 1, self.shown + _SECONDS_BETWEEN_LINES):
            self.shown = time.monotonic()
            logger.info("%.0f%% done, %s", 100 * self.share, self.time_left)


@contextmanager
def progress_display(title: str, total: float, visible: bool = True) -> Iterator[Progress]:
    """Yield a counter that shows itself as suits standard error."""
    if not visible or not sys.stderr.isatty():
        yield _Lines(total) if visible else Progress(total)
        return

    columns = rich.SpinnerColumn(), title, rich.BarColumn(), rich.TaskProgressColumn(), "{task.description}"
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as display:
        bar = display.add_task("starting", total=1.0)

        class Bar(Progress):
            def show(self) -> None:
                display.update(bar, completed=self.share, description=self.time_left)

        yield Bar(total)
