"""Paths of prices and volumes from a stored model, made in pieces so that they can exceed memory."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Field

from wismc_dist.forecasting.fitted import Start, load_fitted
from wismc_dist.model.compiled.path_tables import Walkers
from wismc_dist.model.streams import generator
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task

COLUMNS = "path", "bar", "log_return", "log_volume_change", "price", "volume"
_PIECE = 2**19  # bars in a task
_ROUND = 8  # pieces that wait in the client's memory; writing them is the slower part
_PATH_OVERHEAD = 4000  # in bars: the burn-in and the set-up of a path


class PathRequest(BaseModel):
    """Which paths to simulate. A path depends on the seed, the start and its number, and not on the other paths."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    paths: int = Field(1, ge=1)
    bars: int = Field(ge=1)
    seed: int = Field(0, ge=0)
    start: Start = "long-run"


class _Carry(NamedTuple):
    """Where a long path stands between two pieces."""

    walkers: Walkers
    log_price: float


@dataclass(frozen=True)
class _Piece:
    paths: range
    bars: range
    carry: _Carry | None = None


def simulate_piece(store: SymbolStore, request: PathRequest, piece: _Piece) -> tuple[pa.Table, _Carry]:
    """Simulate some whole paths, or a stretch of one. A series that was not calibrated is left empty."""
    fitted, shape = load_fitted(store), (len(piece.paths), len(piece.bars))
    changes, levels = np.full((2, 2, *shape), np.nan)
    rows = [("returns", "volume").index(series) for series in fitted.series]
    for at, path in enumerate(piece.paths):
        random = generator(request.seed, store.entry.symbol, "paths", path, piece.bars.start)
        if piece.carry:
            walkers, log_price = deepcopy(piece.carry)
        else:
            process, log_price = fitted.process, np.log(fitted.data["last_price"])
            walkers = process.start(fitted.end(1), random) if request.start == "end" else process.long_run(random)
        log_volume = np.log(fitted.data["typical_volume"] or 1.0) + walkers.excess[0, -1]
        changes[rows, at] = fitted.process.walk(walkers, shape[1], random).values[:, 0]
        levels[:, at] = changes[:, at].cumsum(axis=1) + np.array([[log_price], [log_volume]])
    numbers = np.repeat(piece.paths, shape[1]), np.tile(np.arange(piece.bars.start, piece.bars.stop), shape[0])
    values = *changes.reshape(2, -1), *np.exp(levels).reshape(2, -1)
    table = pa.table([pa.array(column, from_pandas=True) for column in (*numbers, *values)], COLUMNS)
    return table, _Carry(walkers, float(levels[0, -1, -1]))


def paths_flow(store: SymbolStore, request: PathRequest, write: Callable[[pa.Table], None]) -> Flow:
    """Hand the paths to ``write`` in order, a few pieces a round. The pieces of one long path follow each other."""

    def task(piece: _Piece) -> Task:
        return Task(simulate_piece, (store, request, piece), len(piece.paths) * len(piece.bars))

    bars, paths = range(request.bars), range(request.paths)
    if request.bars > _PIECE:
        for path in paths:
            carry = None
            for start in bars[::_PIECE]:
                ((table, carry),) = yield [task(_Piece(range(path, path + 1), bars[start : start + _PIECE], carry))]
                write(table)
        return
    step = max(_PIECE // (request.bars + _PATH_OVERHEAD), 1)
    for start in paths[:: step * _ROUND]:
        some = paths[start : start + step * _ROUND]
        for table, _ in (yield [task(_Piece(some[at : at + step], bars)) for at in range(0, len(some), step)]):
            write(table)
