"""``books.zarr``: each night's forecasts of the books, with the positions that were then held, and their outcomes."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from wismc_dist.runs.forecasts import Row
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import check_format, read_attrs, write_record
from wismc_dist.version import VERSION

KIND, FORMAT, BOOKS_NAME = "wismc-books", 3, "books.zarr"
_DAY_NAME = re.compile(r"\d{4}-\d\d-\d\d")


class Holding(NamedTuple):
    """One position, as it was forecast."""

    value: float
    since: int  # when the bar with its price began, on the market's clock
    es: float  # its contribution, at the main confidence


class Published(BaseModel):
    """One book's forecast over one horizon."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    figures: dict[str, str | int | float | None]  # as ``wismc risk`` gives them
    holdings: dict[str, Holding]
    until: int  # when the horizon's last bar begins
    status: Literal["fresh", "stale"]
    reason: str  # why it is not fresh
    run: str
    profit: float | None = None  # of those positions, once it is known
    scored_in: str = ""  # the run whose bars showed it

    @property
    def book(self) -> str:
        """The book's name."""
        return str(self.figures["book"])

    @property
    def key(self) -> tuple[str, str, str]:
        """The time, the book and the horizon."""
        return str(self.figures["time"]), self.book, str(self.figures["horizon_name"])

    @property
    def day(self) -> str:
        """The date from which it starts."""
        return self.key[0][:10]

    def row(self) -> Row:
        """Return it as a row of a table."""
        return {**self.figures, "status": self.status, "run": self.run, "reason": self.reason}


@dataclass
class BookHistory:
    """The store in a nightly job's folder, which need not exist yet. It has a record for each day."""

    place: Location
    forecasts: dict[tuple[str, str, str], Published] = field(default_factory=dict)
    damaged: list[str] = field(default_factory=list)  # the days whose records cannot be read, and are left as they are

    @classmethod
    def read(cls, folder: Location) -> "BookHistory":
        """Read every day."""
        history = cls(folder / BOOKS_NAME)
        if (root := read_attrs(history.place)) is not None:
            check_format(history.place, root, KIND, FORMAT)
        for day in filter(_DAY_NAME.fullmatch, history.place.children()):
            try:
                stored = [*map(Published.model_validate, (read_attrs(history.place / day) or {})["forecasts"])]
                history.forecasts |= {own.key: own for own in stored}
            except (KeyError, TypeError, ValidationError):
                history.damaged += [day] if (history.place / day).files() else []
        return history

    def put(self, forecasts: Iterable[Published], withdrawn: Iterable[Published] = ()) -> None:
        """Store some forecasts, each in place of any with its key, and drop some others."""
        changed = [own for own in forecasts if self.forecasts.get(own.key) != own]
        self.forecasts |= {own.key: own for own in changed}
        changed += [self.forecasts.pop(own.key) for own in withdrawn]
        if changed:
            write_record(self.place, {"kind": KIND, "format": FORMAT, "version": VERSION})
        for day in sorted({own.day for own in changed} - {*self.damaged}):
            stored = [own.model_dump(mode="json") for own in self.forecasts.values() if own.day == day]
            write_record(self.place / day, {"forecasts": stored})

    def made_at(self, time: str) -> list[Published]:
        """Return the forecasts from one time."""
        return [own for key, own in self.forecasts.items() if key[0] == time]

    def latest(self) -> list[Published]:
        """Return the forecasts from the last time."""
        return self.made_at(max((key[0] for key in self.forecasts), default=""))

    def rows(self) -> Iterator[Row]:
        """Yield every forecast with its outcome, oldest first."""
        return (own.row() | {"profit": own.profit} for _, own in sorted(self.forecasts.items()))
