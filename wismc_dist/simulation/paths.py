"""Paths of prices and volumes from models, made in pieces so that they can exceed memory."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import ModelSource, load_parameters, load_summary
from wismc_dist.runtime.graph import Flow, Task, run_here
from wismc_dist.simulation.bars import simulate_bars
from wismc_dist.simulation.days import plan_days, simulate_days
from wismc_dist.simulation.market import market_flow
from wismc_dist.simulation.outputs import Output
from wismc_dist.simulation.path_request import PIECE, Leg, PathRequest, Piece
from wismc_dist.simulation.room import require_room
from wismc_dist.simulation.together import simulate_together
from wismc_dist.storage.location import Location
from wismc_dist.storage.parts import write_part

if TYPE_CHECKING:
    import pandas as pd

# Takes a model, the request, a piece and the carry of the piece before. Returns a table and the next carry, if any.
Simulator = Callable[[ModelSource, PathRequest, Piece, Any], tuple[pa.Table, Any]]
_ROUND = 4  # pieces that are simulated at once for the client, in whose memory they wait
_ROUND_OF_PARTS = 2048
_PATH_OVERHEAD = 4000  # in bars: the burn-in and the set-up of a path
_OUT_OF_RANGE = (
    "These paths are so long that a price drifts out of the range of numbers, and is written as inf or 0. "
    "Use the log returns, or ask for shorter paths."
)


class Made(NamedTuple):
    """A simulated piece."""

    table: pa.Table | None  # none if the worker wrote it
    bars: int
    is_out_of_range: bool
    carry: Any


class _Strand(NamedTuple):
    """Some paths of one stock, which a task for each leg simulates."""

    number: int
    source: ModelSource
    paths: range
    carry: Any = None


def paths_flow(sources: Sequence[ModelSource], request: PathRequest, output: Output) -> Flow:
    """Hand the paths to the ``output``, stock by stock and path by path, and return the warnings about them."""
    require_room(len(sources) * request.paths * request.length, output.place)
    simulate, legs, warnings = yield from _planned(sources, request)
    require_room(len(sources) * request.paths * (request.bars or sum(leg.bars for leg in legs)), output.place)
    if output.parts:
        output.parts.begin()

    # The legs of a long path follow each other, so one file takes such paths one at a time.
    most = 1 if legs[1:] else max(PIECE // (legs[0].bars + _PATH_OVERHEAD), 1)
    step = ceil(request.paths / ceil(request.paths / most))
    at_once = _ROUND_OF_PARTS if output.parts else 1 if legs[1:] else _ROUND
    paths = range(request.paths)
    groups = ((source, paths[first : first + step]) for source in sources for first in paths[::step])
    waiting = (_Strand(number, *group) for number, group in enumerate(groups))
    while strands := list(islice(waiting, at_once)):
        for number, leg in enumerate(legs):
            pieces = yield [_task(simulate, request, output, strand, number, leg) for strand in strands]
            for made in pieces:
                output.bars += made.bars
                if output.write:
                    output.write(made.table)
                if made.is_out_of_range and _OUT_OF_RANGE not in warnings:
                    warnings.append(_OUT_OF_RANGE)
            strands = [own._replace(carry=made.carry) for own, made in zip(strands, pieces, strict=True) if made.carry]
    return warnings


def paths_in_memory(sources: Sequence[ModelSource], request: PathRequest) -> tuple["pd.DataFrame", list[str]]:
    """Simulate in this process. Return the paths, and the warnings about them."""
    tables: list[pa.Table] = []
    warnings = run_here(paths_flow(sources, request, Output(None, write=tables.append)))
    return pa.concat_tables(tables).to_pandas(), warnings


def simulate_piece(simulate: Callable[[], tuple[pa.Table, Any]], part: Location | None) -> Made:
    """Simulate a piece, and write it if it is a ``part``."""
    table, carry = simulate()
    prices = (chunk.to_numpy(zero_copy_only=False) for chunk in table["price"].chunks)
    is_out_of_range = any(own.max() == np.inf or own.min() == 0 for own in prices)
    if part:
        write_part(part, table)
    return Made(table=None if part else table, bars=len(table), is_out_of_range=is_out_of_range, carry=carry)


def _task(simulate: Simulator, request: PathRequest, output: Output, strand: _Strand, number: int, leg: Leg) -> Task:
    call = partial(simulate, strand.source, request, Piece(strand.paths, leg.span), strand.carry)
    part = output.parts.place(strand.number, number) if output.parts else None
    return Task(simulate_piece, (call, part), len(strand.paths) * leg.work)


def _planned(sources: Sequence[ModelSource], request: PathRequest) -> Flow:
    """Return the `Simulator`, the legs of a path, and the warnings."""
    if request.together:
        market, legs, warnings = yield from market_flow(sources, request)
        return partial(simulate_together, market), legs, warnings
    (source,) = sources
    if request.days or load_summary(source).seasonal:
        ((legs, warnings),) = yield [Task(plan_days, (source, request))]
        return simulate_days, legs, _warnings(source, request) + warnings
    spans = (range(request.length)[start : start + PIECE] for start in range(0, request.length, PIECE))
    return simulate_bars, [Leg(span, len(span), len(span)) for span in spans], _warnings(source, request)


def _warnings(source: ModelSource, request: PathRequest) -> list[str]:
    warnings = []
    if request.bars and request.start == "end":
        warnings += plain_warnings.for_continuing(load_summary(source))
    if (dependence := load_parameters(source).dependence) and dependence.coupling == "paper":
        warnings.append("Under the paper's coupling volume does not revert, and only its bounds hold it in.")
    return warnings
