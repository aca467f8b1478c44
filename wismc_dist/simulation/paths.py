"""Paths of prices and volumes from a model, made in pieces so that they can exceed memory."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import ModelSource, load_parameters, load_summary
from wismc_dist.runtime.graph import Flow, Task, run_here
from wismc_dist.simulation.bars import BarsCarry, simulate_bars
from wismc_dist.simulation.days import DaysCarry, plan_legs, simulate_days
from wismc_dist.simulation.path_request import PIECE, Leg, PathRequest, Piece
from wismc_dist.simulation.room import require_room
from wismc_dist.storage.location import Location

if TYPE_CHECKING:
    import pandas as pd

_ROUND = 8  # pieces that wait in the client's memory; writing them is the slower part
_PATH_OVERHEAD = 4000  # in bars: the burn-in and the set-up of a path
_OUT_OF_RANGE = (
    "These paths are so long that a price drifts out of the range of numbers, and is written as inf or 0. "
    "Use the log returns, or ask for shorter paths."
)


def paths_flow(
    source: ModelSource, request: PathRequest, write: Callable[[pa.Table], None], file: Location | None = None
) -> Flow:
    """Hand the paths to ``write`` in order, a few pieces a round, and return the warnings about them.

    They must fit into the ``file`` that they are for, or without one into memory.
    """
    require_room(request.paths * request.length, file)
    by_day = bool(request.days) or load_summary(source).seasonal
    warnings = _warnings(source, request)
    if by_day:
        ((legs, of_calendar),) = yield [Task(plan_legs, (source, request))]
        warnings += of_calendar
        if request.days:
            require_room(request.paths * sum(leg.bars for leg in legs), file)
    else:
        spans = (range(request.length)[start : start + PIECE] for start in range(0, request.length, PIECE))
        legs = [Leg(span, len(span), len(span)) for span in spans]

    def task(paths: range, leg: Leg, carry: BarsCarry | DaysCarry | None = None) -> Task:
        simulate = simulate_days if by_day else simulate_bars
        return Task(simulate, (source, request, Piece(paths, leg.span), carry), len(paths) * leg.work)

    def deliver(table: pa.Table) -> None:
        price = table["price"].to_numpy()
        if _OUT_OF_RANGE not in warnings and (np.isinf(price).any() or (price == 0).any()):
            warnings.append(_OUT_OF_RANGE)
        write(table)

    paths = range(request.paths)
    if legs[1:]:  # the pieces of one long path follow each other
        for path in paths:
            carry = None
            for leg in legs:
                ((table, carry),) = yield [task(range(path, path + 1), leg, carry)]
                deliver(table)
                if carry.bars == request.bars:  # the rest of the data's last day may spare the last leg
                    break
        return warnings
    step = max(PIECE // (legs[0].bars + _PATH_OVERHEAD), 1)
    for start in paths[:: step * _ROUND]:
        some = paths[start : start + step * _ROUND]
        for table, _ in (yield [task(some[at : at + step], legs[0]) for at in range(0, len(some), step)]):
            deliver(table)
    return warnings


def paths_in_memory(source: ModelSource, request: PathRequest) -> tuple["pd.DataFrame", list[str]]:
    """Simulate in this process. Return the paths, and the warnings about them."""
    pieces: list[pa.Table] = []
    warnings = run_here(paths_flow(source, request, pieces.append))
    return pa.concat_tables(pieces).to_pandas(), warnings


def _warnings(source: ModelSource, request: PathRequest) -> list[str]:
    warnings = []
    if request.days:
        warnings += plain_warnings.for_days(load_summary(source))
    elif request.start == "end":
        warnings += plain_warnings.for_continuing(load_summary(source))
    if (dependence := load_parameters(source).dependence) and dependence.coupling == "paper":
        warnings.append("Under the paper's coupling volume does not revert, and only its bounds hold it in.")
    return warnings
