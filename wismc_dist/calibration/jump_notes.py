"""Naming the jumps that a fit has bounded."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wismc_dist.market.notes import Note
from wismc_dist.model.arrays import Floats
from wismc_dist.runs.data_summary import DataSummary

_MOST_NAMED = 5
_FAR_BEYOND = 2  # times the limit, from which a jump gets a warning and not just a note


def with_jumps(summary: DataSummary, values: Floats, limit: float, describe: Callable[[int], str]) -> DataSummary:
    """Record the limit, and name the largest of the values beyond it. ``describe`` is given a value's place."""
    sizes = np.abs(values)
    jumps = np.flatnonzero(sizes > limit)
    if not len(jumps):
        return replace(summary, jump_limit=limit)
    largest = np.sort(jumps[np.argsort(-sizes[jumps], kind="stable")[:_MOST_NAMED]])
    named = ", ".join(map(describe, largest.tolist()))
    more = f" and {len(jumps) - len(largest):,} more" if len(jumps) > len(largest) else ""
    counted = limit / np.minimum(sizes, limit).mean()
    note = Note(
        f"Jumps far beyond all other returns: {named}{more}. Each counts as {counted:.0f} times the mean "
        "size of a return, so the model does not show how large such a jump can be.",
        warning=bool(sizes.max() > _FAR_BEYOND * limit),
    )
    return replace(summary, jump_limit=limit, notes=(*summary.notes, note))
