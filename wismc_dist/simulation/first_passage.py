"""First-passage curves of a stored model, beside the curve observed in its data."""

import re
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from wismc_dist.errors import InputError
from wismc_dist.fitted import plain_warnings
from wismc_dist.fitted.loading import load_model
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.series import series_in, volume_changes
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.joint.couplings import JointProcess
from wismc_dist.model.joint.exact_passage import exact_passage
from wismc_dist.model.joint.passage import Event, estimate, passed_by
from wismc_dist.model.seasons.adjusting import Days
from wismc_dist.model.streams import generator
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.simulation.starts import Start, context_at_end, start_chains, start_days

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
        summary = read_summary(store)
        bars = self.horizon
        if self.at and summary.span:  # one start a day
            bars = max(bars, summary.returns // summary.span.days)
        paths = self.paths or min(50_000, max(20_000_000 // bars, 64))
        count = max(min(paths * bars // _BATCH_BARS, paths), 8)
        return count, -(-paths // count)

    def event(self, store: SymbolStore) -> Event:
        """Return the event, once the request is known to suit the symbol's model."""
        series, factors = (
            store.entry.fits,
            {"returns": None if self.price is None else 1 + self.price, "volume": self.volume},
        )
        seasonal = read_summary(store).seasonal
        needs = {name for name, factor in factors.items() if factor is not None}
        needs |= {"volume"} if self.volume_state is not None else set()
        needs |= set(factors) if self.exact else set()
        for wrong, problem in [
            (self.price is None and self.volume is None, "Give a threshold: --price 0.5%, --volume 100, or both."),
            (1 in factors.values(), "A threshold of no change is met at once. Give a rise or a fall."),
            (self.both and None in factors.values(), "--both needs a --price and a --volume."),
            (self.at and not seasonal, "--at needs a model with a time of day. Calibrate with --seasonal."),
            (self.at and self.origin == "end", "The end of the data has its own time: --at needs a long-run start."),
            (
                self.exact and seasonal,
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
        if self.volume_state is not None and self.volume_state >= (states := store.fit("volume").result.states_used):
            raise InputError(f"--volume-state runs from 0, the steepest fall, to {states - 1}, the steepest rise.")
        return Event(tuple(factor and float(np.log(factor)) for factor in map(factors.get, series)), self.both)


@dataclass(frozen=True, eq=False)
class PassageAnswer:
    """The chance of a passage by each bar up to the horizon."""

    symbol: str
    request: PassageRequest
    model: Floats
    low: Floats  # of the model's 95% band
    high: Floats
    observed: Floats | None  # in the data, if that has a bar to start from
    paths: int | None  # none for the exact recursion
    warnings: list[str]

    def recorded(self) -> dict[str, object]:
        """Return the question and the answer as JSON."""
        return {
            "symbol": self.symbol,
            **self.request.model_dump(),
            "start": self.request.origin,
            "paths": self.paths,
            "model": self.model.tolist(),
            "low": self.low.tolist(),
            "high": self.high.tolist(),
            "warnings": self.warnings,
            "observed": None if self.observed is None else self.observed.tolist(),
        }


def passage_flow(store: SymbolStore, request: PassageRequest) -> Flow:
    """Return the `PassageAnswer`."""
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
        mean, low, high = estimate(counts, totals)
        unseen = min(3 / (batches * paths), 1.0)  # the rule of three, where no path or every path passed
        curves = mean, np.minimum(low, 1 - unseen), np.maximum(high, unseen)
    return PassageAnswer(
        symbol=store.symbol,
        request=request,
        model=curves[0],
        low=curves[1],
        high=curves[2],
        observed=passed / starts if starts else None,
        paths=None if request.exact else batches * paths,
        warnings=plain_warnings.for_continuing(read_summary(store)) if request.origin == "end" else [],
    )


def observed_passages(store: SymbolStore, request: PassageRequest, event: Event) -> tuple[Ints, int]:
    """Count passages from every bar of the data that has a whole horizon after it."""
    model = load_model(store)
    chains = np.array(list(model.series.values()))
    return _count(model, request, event, chains, model.trading_days.days if model.seasonal else None, 1)


def simulated_passages(
    store: SymbolStore, request: PassageRequest, event: Event, batch: int, paths: int
) -> tuple[Ints, int]:
    """Count passages in one batch: along one long-run path, as in the data, or in paths from the data's end."""
    model, horizon = load_model(store), request.horizon
    process, random = model.process, generator(request.seed, store.entry.symbol, "passage", batch)
    if request.origin == "end":
        if model.seasonal:
            values = _continued(model, paths, horizon, random)
        else:
            values = process.simulate(start_chains(model, "end", random, paths), horizon, random).values
        times = event.times(values.reshape(len(values), -1), np.arange(paths) * horizon - 1, horizon)
        return passed_by(times, horizon), paths
    stride = max(horizon // 40, 1)
    if not model.seasonal:
        values = process.simulate(process.long_run(random), paths * horizon + 1, random).values[:, 0]
        return _count(model, request, event, values, None, stride)
    timetable = model.timetable.regular
    dates = timetable.dates_for(horizon + paths * max(horizon, len(timetable.longest) if request.at else 0))
    schedule = timetable.bars(range(timetable.last_day + 1, int(dates[-1]) + 1)).schedule
    days = model.day_process.simulate(start_days(model, "long-run", random), schedule, random)
    return _count(model, request, event, days.chains[:, 0], days.path(0), stride)


def _continued(model: SymbolModel, paths: int, horizon: int, random: np.random.Generator) -> Floats:
    """Return ``[series, path, bar]``: a seasonal model's next bars after the data."""
    timetable = model.timetable.regular
    schedule = timetable.bars(
        range(timetable.last_day + 1, int(timetable.dates_for(horizon)[-1]) + 1), continues=True
    ).schedule
    schedule = schedule.take(slice(int(np.flatnonzero(schedule.has_return)[horizon - 1]) + 1))
    days = model.day_process.simulate(start_days(model, "end", random, paths), schedule, random)
    last_volume = model.summary.volume.last if model.summary.volume else 0.0
    # Each path follows the data's last bar, as though a break came before that.
    volume = np.column_stack([np.full(paths, last_volume), days.volume]).ravel()
    after_break = np.tile(np.append(True, schedule.after_break), paths)
    values = {
        "returns": days.log_return[:, schedule.has_return],
        "volume": volume_changes(volume, after_break[1:])[~after_break[1:]],
    }
    return np.array([values[series].reshape(paths, horizon) for series in model.series])


def exact_curve(store: SymbolStore, request: PassageRequest, event: Event) -> Floats:
    """Run the recursion from the end of the data."""
    model = load_model(store)
    assert isinstance(model.process, JointProcess)
    return exact_passage(model.process, context_at_end(model, 1), event, request.horizon)


def _count(
    model: SymbolModel, request: PassageRequest, event: Event, chains: Floats, days: Days | None, stride: int
) -> tuple[Ints, int]:
    """Count passages in the values of the chains, or in the days that they underlie."""
    series = chains if days is None else [series_in(days)[name] for name in model.series]
    starts = _starts_at(model, days, request.at) if days and request.at else np.arange(0, chains.shape[1], stride)
    starts = starts[starts < chains.shape[1] - request.horizon]
    if request.volume_state is not None:
        states = model.process.margins[-1].model.states.assign(chains[-1, starts])
        starts = starts[(states == request.volume_state) & (starts >= 0)]
    return passed_by(event.times(series, starts, request.horizon), request.horizon), len(starts)


def _starts_at(model: SymbolModel, days: Days, at: str) -> Ints:
    """Return the last value of the series that is known at the close of each bar with a given time of day."""
    hours, minutes = map(int, at.split(":"))
    slots = model.timetable.longest
    clock = model.trading_days.clock_times(slots) % _DAY
    if not (matches := clock == 3600 * hours + 60 * minutes).any():
        first, last = (f"{time // 3600:02}:{time // 60 % 60:02}" for time in clock[[0, -1]])
        raise InputError(f"No bar is stamped {at}. Give --at a bar's time in the session, from {first} to {last}.")
    return (np.cumsum(days.schedule.has_return) - 1)[days.schedule.slot == slots[matches][0]]
