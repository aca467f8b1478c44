"""The simulated ACF of many replications of many models, without their paths.

Given the cells (state, level) of a path, its draws are independent. So the covariance of sizes at a lag is
that of the cells' mean sizes, the variance follows from their mean squares, and nothing need be drawn.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.kernel import Kernel, nearest_seen
from wismc_dist.model.compiled.shape import BLOCK, LANES

if TYPE_CHECKING:
    from wismc_dist.model.compiled.lanes import Tables, Walkers
    from wismc_dist.model.compiled.products import Products

BURN_IN = 1024  # bars dropped after a start at the mean index


@dataclass(frozen=True, eq=False)
class ScoringChain:
    """What the scoring simulator needs of a model."""

    kernel: Kernel
    decay: float
    level_edges: Floats
    state_values: Floats
    moments: Floats  # [state, level, 2]: mean and mean square of a bar's size, centred and standardised
    mean_index: float
    start: int  # the state at which the burn-in starts


def scoring_chain(model: Chain, sizes: Floats) -> ScoringChain:
    """Prepare a model for the scoring simulator, given the standardised size of each real bar."""
    from wismc_dist.model.compiled.fitting import sum_moments

    shape = len(model.states), model.levels
    sums = np.zeros((*shape, 3))
    sum_moments(model.cells, sizes, sums.reshape(-1, 3))
    visits = sums[..., 0].sum(axis=1)
    if model.draws == "state":
        sums[:] = sums.sum(axis=1, keepdims=True)
    sums = sums.reshape(-1, 3)[nearest_seen(sums[..., 0] > 0)]
    moments = (sums[:, 1:] / sums[:, :1]).reshape(*shape, 2)
    values = model.states.values
    mean_index = float(np.average(values**2, weights=visits))
    return ScoringChain(
        kernel=model.kernel,
        decay=model.decay,
        level_edges=model.level_edges,
        state_values=values,
        moments=moments,
        mean_index=mean_index,
        start=int(visits.argmax()),
    )


def standardised_sizes(series: Floats, power: int = 1) -> Floats:
    """Return ``|series| ** power`` with mean 0 and variance 1, which single precision sums well."""
    sizes = np.abs(series) ** power
    return (sizes - sizes.mean()) / (sizes.std() or 1.0)


def simulate_acfs(replications: Iterable[tuple[ScoringChain, Ints]], bars: int, lags: int) -> Floats:
    """Return a row of ACF for each chain and stream. The chains must share their states."""
    pending, rows = iter(replications), []
    while group := list(islice(pending, LANES)):
        chains, streams = zip(*group, *group[-1:] * (LANES - len(group)), strict=True)
        rows.append(_simulate_lanes(chains, streams, bars, lags)[: len(group)])
    return np.concatenate(rows).astype(np.float32)


def _simulate_lanes(chains: Sequence[ScoringChain], streams: Sequence[Ints], bars: int, lags: int) -> Floats:
    from wismc_dist.model.compiled.lanes import simulate

    tables = _tables(chains)
    walkers = _walkers(chains, streams, tables)
    simulate(tables, walkers, _products(0), BURN_IN)
    walkers.totals[:] = 0.0
    products = _products(lags)
    latest = products.sizes[products.lags - lags : products.lags]
    simulate(tables, walkers, products, lags)
    head = np.cumsum(latest, axis=0, dtype=np.float64)
    simulate(tables, walkers, products, bars - lags)
    tail = np.cumsum(latest[::-1], axis=0, dtype=np.float64)

    shared, even, odd = products.sums.swapaxes(1, 2).reshape(3, -1, LANES)[:, ::-1]
    lagged = np.stack([shared + odd, shared + even], axis=1).reshape(products.lags, -1)[:lags]
    total, total_square = walkers.totals
    mean, pairs = total / bars, bars - np.arange(1, lags + 1)[:, None]
    covariance = lagged - mean * (2 * total - head - tail) + pairs * mean**2
    variance = total_square - bars * mean**2
    return np.divide(covariance, variance, out=np.zeros_like(covariance), where=variance > 1e-6 * bars).T


def _tables(chains: Sequence[ScoringChain]) -> "Tables":
    from wismc_dist.model.compiled.fitting import build_aliases
    from wismc_dist.model.compiled.lanes import Tables
    from wismc_dist.model.compiled.processor import REGISTER

    models = list(dict.fromkeys(chains))
    states, levels = len(chains[0].state_values), max(len(model.level_edges) for model in models) + 1
    slot_bits = max((states - 1).bit_length(), 1)
    counts = np.concatenate([model.kernel.counts for model in models])
    aliases = _aligned((len(counts), 2**slot_bits), np.uint32)
    build_aliases(counts, np.empty(2**slot_bits, np.int64), aliases)

    cells = _aligned((len(models), states, levels, 4), np.uint32)
    first, moments = cells[..., 0], cells.view(np.float32)[..., 1:3]
    edges = np.full((len(models), levels - 1), np.inf, np.float32)
    nodes = 0
    for at, model in enumerate(models):
        used = len(model.level_edges) + 1
        first[at, :, :used] = nodes + model.kernel.first.reshape(states, used)
        moments[at, :, :used], edges[at, : used - 1] = model.moments, model.level_edges
        nodes += len(model.kernel.counts)

    squares = np.zeros(states + -states % REGISTER, np.float32)
    # The floor keeps the index of a long quiet spell clear of denormal numbers, which are slow.
    squares[:states] = np.maximum(chains[0].state_values ** 2, 1e-12 * chains[0].mean_index)
    model_of = np.array([models.index(chain) for chain in chains])
    lane_edges = _aligned((levels - 1, len(chains)), np.float32)
    lane_edges[:] = edges[model_of].T
    decay = np.array([chain.decay for chain in chains], np.float32)
    origin = (model_of * states * levels).astype(np.uint32)
    return Tables(
        aliases=aliases,
        slot_bits=slot_bits,
        cells=cells.reshape(-1, 4),
        squares=squares,
        levels=levels,
        edges=lane_edges,
        decay=decay,
        weight=1 - decay,
        origin=origin,
    )


def _walkers(chains: Sequence[ScoringChain], streams: Sequence[Ints], tables: "Tables") -> "Walkers":
    from wismc_dist.model.compiled.lanes import Walkers

    state = np.array([chain.start for chain in chains], np.uint32)
    index = np.array([chain.mean_index for chain in chains], np.float32)
    node = tables.cells[tables.origin + state * tables.levels + (tables.edges < index).sum(axis=0), 0].copy()
    return Walkers(
        generator=np.stack(streams, axis=1).astype(np.uint32),
        state=state,
        node=node,
        indices=index,
        totals=np.zeros((2, len(chains))),
    )


def _products(lags: int) -> "Products":
    from wismc_dist.model.compiled.processor import REGISTER
    from wismc_dist.model.compiled.products import TILE, Products

    lags += -lags % (2 * TILE)
    sizes = _aligned((lags + BLOCK + 1, LANES), np.float32)
    factors = _aligned((5, (lags + BLOCK) // 2, REGISTER), np.float32)
    return Products(lags, sizes, factors, _aligned((3, LANES // REGISTER, lags // 2, REGISTER), np.float64))


def _aligned(shape: tuple[int, ...], dtype: type) -> Any:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
