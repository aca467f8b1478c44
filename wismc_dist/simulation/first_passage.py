"""First-passage curves of a stored model, beside the curve observed in its data."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import Start, SymbolModel, load_fitted, start_warnings
from wismc_dist.market.series import series_in, volume_changes
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.joint.couplings import JointProcess
from wismc_dist.model.joint.exact_passage import exact_passage
from wismc_dist.model.joint.passage import Event, estimate, passed_by
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.streams import generator
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task

_BATCH_BARS = 500_000
_DAY = 24 * 3600


def _time_of_day(text: str) -> str:
    if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text.strip())):
        raise InputError(f"{text!r} is not a time of day. Write it like 09:30.")
    return f"{int(found[1]):02}:{found[2]}"


class PassageRequest(BaseModel):
    """A question about first passage. `Run.passage` explains the fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    price: float | None = Field(None, gt=-1)
    volume: float | None = Field(None, gt=0)
    both: bool = False
    horizon: int = Field(120, ge=1, le=10_000_000)
    start: Start | None = None
    at: Annotated[str, AfterValidator(_time_of_day)] | None = None
    volume_state: int | None = Field(None, ge=0)
    paths: int | None = Field(None, ge=1)
    exact: bool = False
    seed: int = Field(0, ge=0)

    @property
    def origin(self) -> Start:
        """Where the paths start. The recursion needs one context."""
        return self.start or ("end" if self.exact else "long-run")

    def batches(self, store: SymbolStore) -> tuple[int, int]:
        """Return the number of independent batches, and the paths in each."""
        data = store.series().attrs
        bars = max(self.horizon, data["bars"] // data["days"]) if self.at else self.horizon  # one start a day
        paths = self.paths or min(50_000, max(20_000_000 // bars, 64))
        count = max(min(paths * bars // _BATCH_BARS, paths), 8)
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
            (self.at and not store.seasonal, "--at needs a model with a time of day. Calibrate with --seasonal."),
            (self.at and self.origin == "end", "The end of the data has its own time: --at needs a long-run start."),
            (
                self.exact and store.seasonal,
                "The exact recursion has no seasons. Leave out --exact, or use a plain run.",
            ),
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
    event, (batches, paths) = request.event(store), request.batches(store)
    if request.exact:
        method = [Task(exact_curve, (store, request, event), 1)]
    else:
        method = [Task(simulated_passages, (store, request, event, batch, paths), 1) for batch in range(batches)]
    (passed, starts), *results = yield [Task(observed_passages, (store, request, event)), *method]
    curves: tuple[Floats, ...]
    if request.exact:
        curves = (results[0],) * 3
    else:
        counts, totals = map(np.array, zip(*results, strict=True))
        if not totals.any():
            raise InputError(f"No simulated bar was in volume state {request.volume_state}. Raise --paths.")
        model, low, high = estimate(counts, totals)
        unseen = min(3 / (batches * paths), 1.0)  # the rule of three, where no path or every path passed
        curves = model, np.minimum(low, 1 - unseen), np.maximum(high, unseen)
    answer: dict[str, Any] = {"symbol": store.entry.symbol, **request.model_dump(), "start": request.origin}
    answer |= {name: curve.tolist() for name, curve in zip(("model", "low", "high"), curves, strict=True)}
    answer["paths"] = None if request.exact else batches * paths
    answer["warnings"] = start_warnings(store, request.origin)
    return answer | {"observed": (passed / starts).tolist() if starts else None}


def observed_passages(store: SymbolStore, request: PassageRequest, event: Event) -> tuple[Ints, int]:
    """Count passages from every bar of the data that has a whole horizon after it."""
    fitted = load_fitted(store)
    chains = np.array(list(fitted.series.values()))
    return _count(fitted, request, event, chains, fitted.trading_days.days if fitted.seasonal else None, 1)


def simulated_passages(
    store: SymbolStore, request: PassageRequest, event: Event, batch: int, paths: int
) -> tuple[Ints, int]:
    """Count passages in one batch: along one long-run path, as in the data, or in paths from the data's end."""
    fitted, horizon = load_fitted(store), request.horizon
    process, random = fitted.process, generator(request.seed, store.entry.symbol, "passage", batch)
    if request.origin == "end":
        if fitted.seasonal:
            values = _continued(fitted, paths, horizon, random)
        else:
            values = process.simulate(process.start(fitted.end(paths), random), horizon, random).values
        times = event.times(values.reshape(len(values), -1), np.arange(paths) * horizon - 1, horizon)
        return passed_by(times, horizon), paths
    stride = max(horizon // 40, 1)
    if not fitted.seasonal:
        values = process.simulate(process.long_run(random), paths * horizon + 1, random).values[:, 0]
        return _count(fitted, request, event, values, None, stride)
    timetable = fitted.timetable.regular
    dates = timetable.dates_for(horizon + paths * max(horizon, len(timetable.longest) if request.at else 0))
    schedule = timetable.bars(range(timetable.last_day + 1, int(dates[-1]) + 1)).schedule
    days = fitted.day_process.simulate(fitted.travellers("long-run", random), schedule, random)
    return _count(fitted, request, event, days.chains[:, 0], days.path(0), stride)


def _continued(fitted: SymbolModel, paths: int, horizon: int, random: np.random.Generator) -> Floats:
    """Return ``[series, path, bar]``: a seasonal model's next bars after the data."""
    timetable = fitted.timetable.regular
    schedule = timetable.bars(
        range(timetable.last_day + 1, int(timetable.dates_for(horizon)[-1]) + 1), continues=True
    ).schedule
    schedule = schedule.take(slice(int(np.flatnonzero(schedule.has_return)[horizon - 1]) + 1))
    days = fitted.day_process.simulate(fitted.travellers("end", random, paths), schedule, random)
    # Each path follows the data's last bar, as though a break came before that.
    volume = np.column_stack([np.full(paths, fitted.data["last_volume"] or 0.0), days.volume]).ravel()
    after_break = np.tile(np.append(True, schedule.after_break), paths)
    values = {
        "returns": days.log_return[:, schedule.has_return],
        "volume": volume_changes(volume, after_break[1:])[~after_break[1:]],
    }
    return np.array([values[series].reshape(paths, horizon) for series in fitted.series])


def exact_curve(store: SymbolStore, request: PassageRequest, event: Event) -> Floats:
    """Run the recursion from the end of the data."""
    fitted = load_fitted(store)
    assert isinstance(fitted.process, JointProcess)
    return exact_passage(fitted.process, fitted.end(1), event, request.horizon)


def _count(
    fitted: SymbolModel, request: PassageRequest, event: Event, chains: Floats, days: Days | None, stride: int
) -> tuple[Ints, int]:
    """Count passages in the values of the chains, or in the days that they underlie."""
    series = chains if days is None else [series_in(days)[name] for name in fitted.series]
    starts = _starts_at(fitted, days, request.at) if days and request.at else np.arange(0, chains.shape[1], stride)
    starts = starts[starts < chains.shape[1] - request.horizon]
    if request.volume_state is not None:
        states = fitted.process.margins[-1].model.states.assign(chains[-1, starts])
        starts = starts[(states == request.volume_state) & (starts >= 0)]
    return passed_by(event.times(series, starts, request.horizon), request.horizon), len(starts)


def _starts_at(fitted: SymbolModel, days: Days, at: str) -> Ints:
    """Return the last value of the series that is known at the close of each bar with a given time of day."""
    hours, minutes = map(int, at.split(":"))
    slots = fitted.timetable.longest
    clock = fitted.trading_days.clock_times(slots) % _DAY
    if not (matches := clock == 3600 * hours + 60 * minutes).any():
        first, last = (f"{time // 3600:02}:{time // 60 % 60:02}" for time in clock[[0, -1]])
        raise InputError(f"No bar is stamped {at}. Give --at a bar's time in the session, from {first} to {last}.")
    return (np.cumsum(days.schedule.has_return) - 1)[days.schedule.slot == slots[matches][0]]
