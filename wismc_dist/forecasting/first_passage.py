"""First-passage curves of a stored model, beside the curve observed in its data."""

from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from wismc_dist.errors import InputError
from wismc_dist.forecasting.fitted import Fitted, Start, load_fitted
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.joint.couplings import JointProcess
from wismc_dist.model.joint.exact_passage import exact_passage
from wismc_dist.model.joint.passage import Event, estimate, passed_by
from wismc_dist.model.streams import generator
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task

_BATCH_BARS = 500_000


class PassageRequest(BaseModel):
    """A question about first passage. `Run.passage` explains the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    price: float | None = Field(None, gt=-1)
    volume: float | None = Field(None, gt=0)
    both: bool = False
    horizon: int = Field(120, ge=1, le=10_000_000)
    start: Start | None = None
    volume_state: int | None = Field(None, ge=0)
    paths: int | None = Field(None, ge=1)
    exact: bool = False
    seed: int = Field(0, ge=0)

    @property
    def origin(self) -> Start:
        """Where the paths start. The recursion needs one context."""
        return self.start or ("end" if self.exact else "long-run")

    @property
    def batches(self) -> tuple[int, int]:
        """The number of independent batches, and the paths in each."""
        paths = self.paths or min(50_000, max(20_000_000 // self.horizon, 64))
        count = max(min(paths * self.horizon // _BATCH_BARS, paths), 8)
        return count, -(-paths // count)

    def event(self, store: SymbolStore) -> Event:
        """Return the event, once the request is known to suit the symbol's model."""
        series, factors = (
            store.entry.fits,
            {"returns": None if self.price is None else 1 + self.price, "volume": self.volume},
        )
        needs = {name for name, factor in factors.items() if factor is not None}
        needs |= {"volume"} if self.volume_state is not None else set()
        needs |= set(factors) if self.exact else set()
        for wrong, problem in [
            (self.price is None and self.volume is None, "Give a threshold: --price 0.5%, --volume 100, or both."),
            (1 in factors.values(), "A threshold of no change is met at once. Give a rise or a fall."),
            (self.both and None in factors.values(), "--both needs a --price and a --volume."),
            (self.exact and self.origin != "end", "--exact needs one known start: use --start end."),
            (
                self.volume_state is not None and self.origin == "end",
                "The end of the data has its own volume state: --volume-state needs a long-run start.",
            ),
            (
                needs - set(series),
                f"{store.entry.symbol} has a model of {', '.join(series)} alone. Calibrate both series.",
            ),
        ]:
            if wrong:
                raise InputError(problem)
        if self.volume_state is not None and self.volume_state >= (
            states := store.fit("volume")["result"]["states_used"]
        ):
            raise InputError(f"--volume-state runs from 0, the steepest fall, to {states - 1}, the steepest rise.")
        return Event(tuple(factor and float(np.log(factor)) for factor in map(factors.get, series)), self.both)


def passage_flow(store: SymbolStore, request: PassageRequest) -> Flow:
    """Return the cumulative probabilities for bars 1 to the horizon: the model's with its band, and the data's."""
    event = request.event(store)
    if request.exact:
        method = [Task(exact_curve, (store, request, event), 1)]
    else:
        method = [Task(simulated_passages, (store, request, event, batch), 1) for batch in range(request.batches[0])]
    (passed, starts), *results = yield [Task(observed_passages, (store, request, event)), *method]
    curves: tuple[Floats, ...]
    if request.exact:
        curves = (results[0],) * 3
    else:
        counts, totals = map(np.array, zip(*results, strict=True))
        if not totals.any():
            raise InputError(f"No simulated bar was in volume state {request.volume_state}. Raise --paths.")
        model, low, high = estimate(counts, totals)
        unseen = min(3 / np.prod(request.batches), 1.0)  # the rule of three, where no path or every path passed
        curves = model, np.minimum(low, 1 - unseen), np.maximum(high, unseen)
    answer: dict[str, Any] = {"symbol": store.entry.symbol, **request.model_dump(), "start": request.origin}
    answer |= {name: curve.tolist() for name, curve in zip(("model", "low", "high"), curves, strict=True)}
    answer["paths"] = None if request.exact else request.batches[0] * request.batches[1]
    return answer | {"observed": (passed / starts).tolist() if starts else None}


def observed_passages(store: SymbolStore, request: PassageRequest, event: Event) -> tuple[Ints, int]:
    """Count passages from every bar of the data that has a whole horizon after it."""
    fitted = load_fitted(store)
    return _count(fitted, request, event, np.array(list(fitted.series.values())), 1)


def simulated_passages(store: SymbolStore, request: PassageRequest, event: Event, batch: int) -> tuple[Ints, int]:
    """Count passages in one batch: along one long-run path, as in the data, or in paths from the data's end."""
    fitted, horizon, paths = load_fitted(store), request.horizon, request.batches[1]
    process, random = fitted.process, generator(request.seed, store.entry.symbol, "passage", batch)
    if request.origin == "long-run":
        values = process.walk(process.long_run(random), paths * horizon + 1, random).values[:, 0]
        return _count(fitted, request, event, values, max(horizon // 40, 1))
    values = process.walk(process.start(fitted.end(paths), random), horizon, random).values
    times = event.times(values.reshape(len(values), -1), np.arange(paths) * horizon - 1, horizon)
    return passed_by(times, horizon), paths


def exact_curve(store: SymbolStore, request: PassageRequest, event: Event) -> Floats:
    """Run the recursion from the end of the data."""
    fitted = load_fitted(store)
    assert isinstance(fitted.process, JointProcess)
    return exact_passage(fitted.process, fitted.end(1), event, request.horizon)


def _count(fitted: Fitted, request: PassageRequest, event: Event, series: Floats, stride: int) -> tuple[Ints, int]:
    starts = np.arange(0, series.shape[1] - request.horizon, stride)
    if request.volume_state is not None:
        starts = starts[fitted.process.margins[-1].model.states.assign(series[-1, starts]) == request.volume_state]
    return passed_by(event.times(series, starts, request.horizon), request.horizon), len(starts)
