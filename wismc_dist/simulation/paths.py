"""Paths of prices and volumes from models, made in pieces so that they can exceed memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import ModelSource, load_parameters, load_summary
from wismc_dist.model.compiled.path_tables import ABREAST
from wismc_dist.runtime.allocator import keep_freed_memory
from wismc_dist.runtime.graph import Flow, Task, run_here
from wismc_dist.runtime.handover import Handover, handover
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
_ROUND = 8  # pieces that are simulated at once for the client, in whose memory they wait
_ROUND_OF_PARTS = 2048
_PATH_OVERHEAD = {False: 4000, True: 1000}  # in bars, alone and together: the set-up of a path, and any burn-in
_OUT_OF_RANGE = (
    "These paths are so long that a price drifts out of the range of numbers, and is written as inf or 0. "
    "Use the log returns, or ask for shorter paths."
)


class Made(NamedTuple):
    """A simulated piece."""

    table: Any  # as it was handed over; none if the worker wrote it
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
    at_once = _ROUND_OF_PARTS if output.parts else 1 if legs[1:] else _ROUND
    waiting, is_out_of_range = _strands(sources, request, legs), False

    def task(strand: _Strand, leg: int) -> Task:
        call = partial(simulate, strand.source, request, Piece(strand.paths, legs[leg].span), strand.carry)
        goal = output.parts.place(strand.number, leg) if output.parts else shelf
        return Task(simulate_piece, (call, goal), len(strand.paths) * legs[leg].work)

    with handover() as shelf:
        while strands := list(islice(waiting, at_once)):
            for leg in range(len(legs)):
                pieces = yield [task(strand, leg) for strand in strands]
                for made in pieces:
                    output.add(made.bars, shelf.take(made.table))
                    is_out_of_range |= made.is_out_of_range
                carried = zip(strands, pieces, strict=True)
                strands = [strand._replace(carry=made.carry) for strand, made in carried if made.carry]
    return warnings + [_OUT_OF_RANGE] * is_out_of_range


def paths_in_memory(sources: Sequence[ModelSource], request: PathRequest) -> tuple["pd.DataFrame", list[str]]:
    """Simulate in this process. Return the paths, and the warnings about them."""
    tables: list[pa.Table] = []
    warnings = run_here(paths_flow(sources, request, Output(None, write=tables.append)))
    return pa.concat_tables(tables).to_pandas(), warnings


def simulate_piece(simulate: Callable[[], tuple[pa.Table, Any]], goal: Location | Handover) -> Made:
    """Simulate a piece. Write it as a part, or hand it to the client."""
    keep_freed_memory()
    table, carry = simulate()
    prices = (chunk.to_numpy(zero_copy_only=False) for chunk in table["price"].chunks)
    is_out_of_range = any(own.max() == np.inf or own.min() == 0 for own in prices)
    if isinstance(goal, Location):
        write_part(goal, table)
    given = goal.give(table) if isinstance(goal, Handover) else None
    return Made(table=given, bars=len(table), is_out_of_range=is_out_of_range, carry=carry)


def _strands(sources: Sequence[ModelSource], request: PathRequest, legs: Sequence[Leg]) -> Iterator[_Strand]:
    """Share each stock's paths evenly among as few tasks as may hold them. A full one has whole groups abreast."""
    most = 1 if legs[1:] else max(PIECE // (legs[0].bars + _PATH_OVERHEAD[request.together]), 1)
    if most > ABREAST:
        most -= most % ABREAST
    step = ceil(request.paths / ceil(request.paths / most))
    paths = range(request.paths)
    groups = ((source, paths[first : first + step]) for source in sources for first in paths[::step])
    return (_Strand(number, *group) for number, group in enumerate(groups))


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
