"""Paths of prices and volumes from a stored model, made in pieces so that they can exceed memory."""

from collections.abc import Callable
from copy import deepcopy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted.symbol_model import Model, lacks_time_of_day, load_fitted, start_warnings
from wismc_dist.model.compiled.path_tables import PathState
from wismc_dist.model.streams import generator
from wismc_dist.runtime.graph import Flow, Task, run_here
from wismc_dist.simulation.days import lay_out_days, simulate_days
from wismc_dist.simulation.path_request import COLUMNS, PIECE, Leg, PathRequest, Piece

if TYPE_CHECKING:
    import pandas as pd

_ROUND = 8  # pieces that wait in the client's memory; writing them is the slower part
_PATH_OVERHEAD = 4000  # in bars: the burn-in and the set-up of a path


class _Carry(NamedTuple):
    """Where a long path stands between two pieces."""

    path_state: PathState
    log_price: float


def simulate_bars(model: Model, request: PathRequest, piece: Piece) -> tuple[pa.Table, _Carry]:
    """Simulate a piece of a plain model's paths. A series that was not calibrated is left empty."""
    fitted, shape = load_fitted(model), (len(piece.paths), len(piece.span))
    changes, levels = np.full((2, 2, *shape), np.nan)
    rows = [("returns", "volume").index(series) for series in fitted.series]
    for at, path in enumerate(piece.paths):
        random = generator(request.seed, model.symbol, "paths", path, piece.span.start)
        if piece.carry:
            path_state, log_price = deepcopy(piece.carry)
        else:
            process, log_price = fitted.process, np.log(fitted.data["last_price"] or np.nan)
            path_state = process.start(fitted.end(1), random) if request.start == "end" else process.long_run(random)
        log_volume = np.log(fitted.data["typical_volume"] or 1.0) + path_state.excess[0, -1]
        changes[rows, at] = fitted.process.simulate(path_state, shape[1], random).values[:, 0]
        levels[:, at] = changes[:, at].cumsum(axis=1) + np.array([[log_price], [log_volume]])
    numbers = np.repeat(piece.paths, shape[1]), np.tile(np.arange(piece.span.start, piece.span.stop), shape[0])
    values = *changes.reshape(2, -1), *np.exp(levels).reshape(2, -1)
    table = pa.table([pa.array(column, from_pandas=True) for column in (*numbers, *values)], COLUMNS)
    return table, _Carry(path_state, float(levels[0, -1, -1]))


def paths_flow(model: Model, request: PathRequest, write: Callable[[pa.Table], None]) -> Flow:
    """Hand the paths to ``write`` in order, a few pieces a round, and return the warnings about them."""
    by_day, warnings = bool(request.days) or model.seasonal, _warnings(model, request)
    if by_day:
        ((legs, of_calendar),) = yield [Task(lay_out_days, (model, request))]
        warnings += of_calendar
    else:
        spans = (range(request.length)[start : start + PIECE] for start in range(0, request.length, PIECE))
        legs = [Leg(span, len(span), len(span)) for span in spans]

    def task(paths: range, leg: Leg, carry: object = None) -> Task:
        piece = Piece(paths, leg.span, carry)
        return Task(simulate_days if by_day else simulate_bars, (model, request, piece), len(paths) * leg.work)

    paths = range(request.paths)
    if legs[1:]:  # the pieces of one long path follow each other
        for path in paths:
            carry = None
            for leg in legs:
                ((table, carry),) = yield [task(range(path, path + 1), leg, carry)]
                write(table)
        return warnings
    step = max(PIECE // (legs[0].bars + _PATH_OVERHEAD), 1)
    for start in paths[:: step * _ROUND]:
        some = paths[start : start + step * _ROUND]
        for table, _ in (yield [task(some[at : at + step], legs[0]) for at in range(0, len(some), step)]):
            write(table)
    return warnings


def paths_in_memory(model: Model, request: PathRequest) -> tuple["pd.DataFrame", list[str]]:
    """Simulate in this process. Return the paths, and the warnings about them."""
    pieces: list[pa.Table] = []
    warnings = run_here(paths_flow(model, request, pieces.append))
    return pa.concat_tables(pieces).to_pandas(), warnings


def _warnings(model: Model, request: PathRequest) -> list[str]:
    if request.days:
        warnings = lacks_time_of_day(model, "its days have no open or close, and no memory of each other")
    else:
        warnings = start_warnings(model, request.start)
    if model.parameters.get("coupling") == "paper":
        warnings.append("Under the paper's coupling volume does not revert, and only its bounds hold it in.")
    return warnings
