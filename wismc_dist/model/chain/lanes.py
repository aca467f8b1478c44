"""Laying replications out in the scoring simulator's lanes, and turning its sums into their ACFs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.kernel import Kernel
from wismc_dist.model.compiled.path_tables import in_registers
from wismc_dist.model.compiled.shape import BLOCK, LANES

if TYPE_CHECKING:
    from wismc_dist.model.compiled.lanes import Tables, Walkers
    from wismc_dist.model.compiled.products import Products

BURN_IN = 1024  # bars dropped after a start at the mean index


@dataclass(frozen=True, eq=False)
class LaneModel:
    """What the scoring simulator needs to step a model's states."""

    kernel: Kernel
    decay: float
    level_edges: Floats
    state_values: Floats
    visits: Ints  # [state]: the number of real bars

    @property
    def mean_index(self) -> float:
        """The index at which the burn-in starts."""
        return float(np.average(self.state_values**2, weights=self.visits))

    @property
    def start(self) -> int:
        """The state in which it starts."""
        return int(self.visits.argmax())


Model = TypeVar("Model", bound=LaneModel)


@dataclass(frozen=True, eq=False)
class Lanes(Generic[Model]):
    """A model and a random stream for each lane. The models share their states."""

    by_lane: Sequence[Model]
    streams: Sequence[Ints]

    @cached_property
    def models(self) -> list[Model]:
        """The distinct models."""
        return list(dict.fromkeys(self.by_lane))

    @cached_property
    def tables(self) -> "Tables":
        """The rules of the index."""
        from wismc_dist.model.compiled.lanes import Tables

        shared = self.models[0]
        states, levels = len(shared.state_values), max(len(model.level_edges) for model in self.models) + 1
        edges = aligned((levels - 1, LANES), np.float32)
        edges[:] = np.inf
        for lane, model in enumerate(self.by_lane):
            edges[: len(model.level_edges), lane] = model.level_edges
        decay = np.array([model.decay for model in self.by_lane], np.float32)
        # The floor keeps the index of a long quiet spell clear of denormal numbers, which are slow.
        squares = np.maximum(shared.state_values**2, 1e-12 * shared.mean_index)
        return Tables(
            squares=in_registers(squares),
            levels=levels,
            edges=edges,
            decay=decay,
            weight=1 - decay,
            origin=np.array([self.models.index(model) * states * levels for model in self.by_lane], np.uint32),
        )

    @property
    def counts(self) -> Ints:
        """``[node, state]``: the kernels of all models, end to end."""
        return np.concatenate([model.kernel.counts for model in self.models])

    @cached_property
    def first_nodes(self) -> Ints:
        """``[cell, reversion bin]``: the node at which a sojourn starts."""
        before = np.cumsum([0, *(len(model.kernel.counts) for model in self.models)])
        return self.by_cell([model.kernel.first + before[at] for at, model in enumerate(self.models)], np.uint32)

    def by_cell(self, tables: Sequence[np.ndarray], dtype: type) -> Any:
        """Stack the models' tables, which run by state and then by level, as ``[cell, all else]``."""
        states = len(self.models[0].state_values)
        shaped = [
            own.reshape(states, len(model.level_edges) + 1, -1) for model, own in zip(self.models, tables, strict=True)
        ]
        stacked: np.ndarray = np.zeros((len(shaped), states, self.tables.levels, shaped[0].shape[-1]), dtype)
        for room, own in zip(stacked, shaped, strict=True):
            room[:, : own.shape[1]] = own
        return stacked.reshape(-1, stacked.shape[-1])

    def walkers(self) -> "Walkers":
        """Set each lane at its model's start, in the first reversion bin."""
        from wismc_dist.model.compiled.lanes import Walkers

        tables, shared = self.tables, self.models[0]
        state, index = np.full(LANES, shared.start, np.uint32), np.full(LANES, shared.mean_index, np.float32)
        cell = tables.origin + state * tables.levels + (tables.edges < index).sum(axis=0)
        return Walkers(
            generator=np.stack(self.streams, axis=1).astype(np.uint32),
            state=state,
            node=self.first_nodes[cell, 0],
            indices=index,
            totals=np.zeros((2, LANES)),
        )


def in_lanes(replications: Iterable[tuple[Model, Ints]], simulate: Callable[[Lanes[Model]], Floats]) -> Floats:
    """Return a row of ACF for each model and stream. Spare lanes repeat the last replication."""
    pending, rows = iter(replications), []
    while group := list(islice(pending, LANES)):
        models, streams = zip(*group, *group[-1:] * (LANES - len(group)), strict=True)
        rows.append(simulate(Lanes(models, streams))[: len(group)])
    return np.concatenate(rows).astype(np.float32)


def lane_acfs(advance: Callable[["Products", int], None], walkers: "Walkers", bars: int, lags: int) -> Floats:
    """Return ``[lane, lag]`` after the burn-in. ``advance`` moves the walkers on by so many bars."""
    advance(_products(0), BURN_IN)
    walkers.totals[:] = 0.0
    products = _products(lags)
    latest = products.sizes[products.lags - lags : products.lags]
    advance(products, lags)
    head = np.cumsum(latest, axis=0, dtype=np.float64)
    advance(products, bars - lags)
    tail = np.cumsum(latest[::-1], axis=0, dtype=np.float64)

    shared, even, odd = products.sums.swapaxes(1, 2).reshape(3, -1, LANES)[:, ::-1]
    lagged = np.stack([shared + odd, shared + even], axis=1).reshape(products.lags, -1)[:lags]
    total, total_square = walkers.totals
    mean, pairs = total / bars, bars - np.arange(1, lags + 1)[:, None]
    covariance = lagged - mean * (2 * total - head - tail) + pairs * mean**2
    variance = total_square - bars * mean**2
    return np.divide(covariance, variance, out=np.zeros_like(covariance), where=variance > 1e-6 * bars).T


def cell_rows(whole: Ints, *floats: Floats) -> Ints:
    """Pack a whole number and up to two floats into each row, as `gather_rows` reads them."""
    rows = aligned((whole.size, 4), np.uint32)
    rows[:, 0] = whole.ravel()
    for column, values in enumerate(floats, 1):
        rows.view(np.float32)[:, column] = values.ravel()
    return rows


def aligned(shape: tuple[int, ...], dtype: type) -> Any:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


def _products(lags: int) -> "Products":
    from wismc_dist.model.compiled.processor import REGISTER
    from wismc_dist.model.compiled.products import TILE, Products

    lags += -lags % (2 * TILE)
    sizes = aligned((lags + BLOCK + 1, LANES), np.float32)
    factors = aligned((5, (lags + BLOCK) // 2, REGISTER), np.float32)
    return Products(lags, sizes, factors, aligned((3, LANES // REGISTER, lags // 2, REGISTER), np.float64))
