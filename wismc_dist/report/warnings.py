"""A run's warnings, one by one or counted."""

import re
from collections import defaultdict
from collections.abc import Iterable

from wismc_dist.runs.exports import RunSummary

_MOST_NAMED = 3


def warnings_in(summary: RunSummary) -> list[tuple[str, str]]:
    """List the warnings about the data and then those about the fits, each with its symbol and as it is shown."""
    found = [(data["symbol"], f": {text}") for data in summary["symbols"] for text in data["warnings"]]
    found += [(symbol, f": {text}") for symbol, text in summary["waiting"].items()]
    return found + [
        (row["symbol"], f" {row['series']}: {text}")
        for row in summary["results"]
        for text in (*row.get("flags", ()), *row["warnings"])
    ]


def counted_warnings(summary: RunSummary) -> list[str]:
    """Give each kind of a run's warnings once."""
    return counted(warnings_in(summary))


def counted(warnings: Iterable[tuple[str, str]], most_named: int = _MOST_NAMED) -> list[str]:
    """Give once the warnings that differ only in their figures, with the other symbols that have them."""
    kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for symbol, text in warnings:
        nameless = text.replace(f" of {symbol} ", " ")
        kinds[re.sub(r"[-+]?\d[\d.,:T+-]*%?|(?<=from )\S*/\S+", "", nameless)].append((symbol, text))
    lines = []
    for (symbol, text), *others in kinds.values():
        names = ", ".join(name for name, _ in others[:most_named]) + (", ..." if others[most_named:] else "")
        lines.append(symbol + text + (f" (Likewise for {len(others):,} more: {names})" if others else ""))
    return lines
