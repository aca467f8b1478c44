"""A plain model's paths: bars of unbroken trading time."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.fitted.loading import ModelSource, load_model
from wismc_dist.model.compiled.path_tables import PathState
from wismc_dist.model.drift import tilt_of, tilted
from wismc_dist.model.streams import generator
from wismc_dist.simulation.path_request import COLUMNS, PathRequest, Piece
from wismc_dist.simulation.starts import start_chains

_RETURNS, _VOLUME = range(2)


class BarsCarry(NamedTuple):
    """Where a path stands between two pieces."""

    state: PathState
    log_price: float


def simulate_bars(
    source: ModelSource, request: PathRequest, piece: Piece, carry: BarsCarry | None
) -> tuple[pa.Table, BarsCarry]:
    """Simulate a piece of the paths. A series that was not calibrated is left empty."""
    model = load_model(source)
    paths, bars = len(piece.paths), len(piece.span)
    changes, levels = np.full((2, 2, paths, bars), np.nan)
    calibrated = [_RETURNS if series == "returns" else _VOLUME for series in model.chains]
    log_price = carry.log_price if carry else np.log(model.summary.last_price or np.nan)
    has_drift_removed = not request.drift and "returns" in model.chains
    tilt = tilt_of(model.chains["returns"].indexed.data.series) if has_drift_removed else 0.0
    for at, path in enumerate(piece.paths):
        random = generator(request.seed, model.symbol, "paths", path, piece.span.start)
        state = deepcopy(carry.state) if carry else start_chains(model, request.start, random)
        log_volume = model.summary.log_typical_volume + state.excess[0, -1]
        changes[calibrated, at] = model.process.simulate(state, bars, random).values[:, 0]
        changes[_RETURNS, at] = tilted(changes[_RETURNS, at], -tilt)
        levels[:, at] = changes[:, at].cumsum(axis=1) + np.array([[log_price], [log_volume]])
    with np.errstate(over="ignore"):  # the flow warns of a price that has drifted so far
        price = np.exp(levels[_RETURNS])
    columns = {
        "path": np.repeat(piece.paths, bars),
        "bar": np.tile(np.arange(piece.span.start, piece.span.stop), paths),
        "log_return": changes[_RETURNS],
        "log_volume_change": changes[_VOLUME],
        "price": price,
        "volume": np.exp(levels[_VOLUME]),
    }
    table = pa.table({name: pa.array(columns[name].ravel(), from_pandas=True) for name in COLUMNS})
    return table, BarsCarry(state=state, log_price=float(levels[_RETURNS, -1, -1]))
