"""Symbols that fail while the others go on."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from wismc_dist.errors import OUR_FAULT, InputError, WismcError


class Failure(NamedTuple):
    """A symbol, or a file, that could not be used."""

    symbol: str
    reason: str

    @classmethod
    def of(cls, symbol: str, origin: str, error: Exception) -> "Failure":
        """Give an error as the reason, behind the name of the file if there is one."""
        return cls(symbol, f"{origin}: {error}" if origin else str(error))


def require_any(usable: Sequence[Any], failures: Sequence[Failure]) -> None:
    """Raise the failures if nothing else is left."""
    if usable:
        return
    if not failures:
        raise InputError("The inputs hold no bars. Check them, and --symbols if it is given.")
    reasons = "".join(f"\n  {symbol}: {reason}" for symbol, reason in failures[:5])
    message = f"None of the {len(failures)} symbols can be used.{reasons}" if failures[1:] else failures[0].reason
    raise (WismcError if OUR_FAULT in message else InputError)(message)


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
