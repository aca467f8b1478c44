"""Symbols that fail while the others go on."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Protocol, TypedDict, TypeVar

from wismc_dist.errors import DamageError, InputError, InternalError


class FailureKind(Enum):
    """Who can mend a failure."""

    INPUT = auto()  # the user: the same data and options would fail again
    DAMAGE = auto()  # whoever has a copy of what was stored
    INTERNAL = auto()  # this package


@dataclass(frozen=True, order=True)
class Failure:
    """A symbol, or a file, that could not be used. Only the symbol and the reason are stored."""

    symbol: str
    reason: str
    kind: FailureKind = field(default=FailureKind.INPUT, compare=False)

    @classmethod
    def of(cls, symbol: str, origin: str, error: Exception) -> "Failure":
        """Give an error as the reason, behind the name of the file if there is one."""
        kinds = {InternalError: FailureKind.INTERNAL, DamageError: FailureKind.DAMAGE}
        kind = next((kind for fault, kind in kinds.items() if isinstance(error, fault)), FailureKind.INPUT)
        return cls(symbol, f"{origin}: {error}" if origin else str(error), kind)

    def __str__(self) -> str:
        """Say what failed, and why."""
        return f"{self.symbol} failed: {self.reason}"


class FailureRow(TypedDict):
    """A failure, as users get it in JSON."""

    symbol: str
    reason: str


def failure_rows(failures: Iterable[Failure]) -> list[FailureRow]:
    """Return failures as JSON."""
    return [{"symbol": failure.symbol, "reason": failure.reason} for failure in failures]


def require_any(usable: Sequence[Any], failures: Sequence[Failure]) -> None:
    """Raise the failures if nothing else is left."""
    if usable:
        return
    if not failures:
        raise InputError("The inputs hold no bars. Check them, and --symbols if it is given.")
    reasons = "".join(f"\n  {failure.symbol}: {failure.reason}" for failure in failures[:5])
    message = f"None of the {len(failures)} symbols can be used.{reasons}" if failures[1:] else failures[0].reason
    ours = any(failure.kind is FailureKind.INTERNAL for failure in failures)
    raise InternalError(message) if ours else InputError(message)


class _FromFile(Protocol):
    @property
    def symbol(self) -> str: ...

    @property
    def origin(self) -> str: ...


Item = TypeVar("Item", bound=_FromFile)
Result = TypeVar("Result")


def for_each_symbol(
    items: Iterable[Item | Failure], work: Callable[[Item], Result], fault: type[InputError] = InputError
) -> tuple[list[Result], list[Failure]]:
    """Return each symbol's result, and the failures: those passed in, and each ``fault`` that it raises."""
    results, failures = [], []
    for item in items:
        if isinstance(item, Failure):
            failures.append(item)
            continue
        try:
            results.append(work(item))
        except fault as error:
            failures.append(Failure.of(item.symbol, item.origin, error))
    return results, failures
