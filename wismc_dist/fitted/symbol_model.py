"""A symbol's fitted model, ready to simulate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Literal, TypeAlias

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.returns import Returns
from wismc_dist.market.series import series_in
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain, carried_over
from wismc_dist.model.compiled.season_tables import Memory, Seasons
from wismc_dist.model.joint.couplings import Context
from wismc_dist.model.joint.fitting import build_process
from wismc_dist.model.joint.margin import history_of
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.model.seasons.fitting import no_seasons
from wismc_dist.model.seasons.simulation import BiasCorrection, ChainPaths, DayPathState, DayProcess
from wismc_dist.model.streams import generator
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore

Start = Literal["long-run", "end"]


@dataclass(frozen=True, eq=False)
class SymbolModel:
    """A process, with all the data of its series, held-out days too, and the facts about that data.

    In a seasonal model the series are the adjusted ones.
    """

    process: Process
    parameters: dict[str, Any]  # what joins the chains, as `fit_process` gave it, and the centring
    series: dict[str, Floats]
    data: dict[str, Any]
    read: Callable[[], tuple[TradingDays | Returns, Seasons | None]]  # called only if the bars are needed

    @property
    def symbol(self) -> str:
        """The symbol's name."""
        return self.data["symbol"]

    @property
    def chains(self) -> dict[str, Chain]:
        """Each series' chain."""
        return {series: margin.model for series, margin in zip(self.series, self.process.margins, strict=True)}

    @cached_property
    def centring(self) -> BiasCorrection:
        """What is taken out of a seasonal model's paths."""
        return (
            BiasCorrection.parse(self.parameters["centring"])
            if "centring" in self.parameters
            else BiasCorrection.none()
        )

    @cached_property
    def observed(self) -> tuple[TradingDays | Returns, Seasons | None]:
        """All the data, and its seasons if they were fitted."""
        return self.read()

    @property
    def seasonal(self) -> bool:
        """Whether the model has a time of day."""
        return bool(self.data.get("seasonal"))

    @cached_property
    def history(self) -> Context:
        """The context at each bar of the data."""
        pairs = zip(self.process.margins, self.series.values(), strict=True)
        return tuple(history_of(carried_over(margin.model, values), margin.reversion) for margin, values in pairs)

    def end(self, paths: int) -> Context:
        """Return the context at the end of the data, once for each path."""
        context = [position.take(np.full(paths, -1)) for position in self.history]
        if "volume" in self.series:
            if self.seasonal:
                excess = self.centring.simulated_level(self._memory.residual[0])
            else:
                excess = np.log(self.data["last_volume"] / self.data["typical_volume"])
            context[-1] = replace(context[-1], excess=np.full(paths, excess))
        return tuple(context)

    @property
    def trading_days(self) -> TradingDays:
        """All the data's days."""
        if isinstance(days := self.observed[0], Returns):
            raise InputError("A model of bare returns has no trading days. Give a length in bars, or fit it to bars.")
        return days

    @cached_property
    def timetable(self) -> Timetable:
        """The days to come."""
        return Timetable.of(self.trading_days)

    @cached_property
    def day_process(self) -> DayProcess:
        """The process of whole days. A plain model's has seasons that change nothing."""
        days = self.trading_days.before(self.data["fitted"])
        return DayProcess(
            self.process, tuple(self.series), self._seasons, days, adjust(self._seasons, days), self.centring
        )

    def travellers(self, start: Start, random: np.random.Generator, paths: int = 1) -> DayPathState:
        """Set paths of whole days at the end of the data, or one path in the long run."""
        if start == "long-run":
            return self.day_process.long_run(random)
        return DayPathState(self.process.start(self.end(paths), random), self._memory.repeated(paths))

    def pilot_walks(self, seed: int) -> Iterator[ChainPaths]:
        """Yield the chains' paths on which the centring is measured, and any number more."""
        return self.day_process.walks(generator(seed, self.symbol, "pilot walks"))

    def centred(self, seed: int, walks: Iterator[ChainPaths] | None = None) -> "SymbolModel":
        """Measure a seasonal model's centring. A caller that has a use for the `pilot_walks` too can pass them."""
        walks = walks or self.pilot_walks(seed)
        centring = self.day_process.measured_centring(walks, generator(seed, self.symbol, "pilot"))
        return replace(self, parameters=self.parameters | {"centring": centring.recorded()}, read=lambda: self.observed)

    @cached_property
    def _seasons(self) -> Seasons:
        return self.observed[1] or no_seasons(
            self.trading_days.slots, float(np.log(self.data["typical_volume"] or 1.0))
        )

    @cached_property
    def _memory(self) -> Memory:
        return adjust(self._seasons, self.trading_days.days).memory


Model: TypeAlias = SymbolStore | SymbolModel  # a task is given a store, and Python may hold a model that has none


def load_fitted(model: Model) -> SymbolModel:
    """Rebuild a symbol's process from the run store. A worker keeps it for its next task."""
    return model if isinstance(model, SymbolModel) else _loaded(model)


@lru_cache(maxsize=2)
def _loaded(store: SymbolStore) -> SymbolModel:
    record, parameters = store.series(*store.entry.fits), store.parameters
    chains = {series: load_chain(store, series) for series in store.entry.fits}
    return SymbolModel(
        build_process(chains, parameters), parameters, record.arrays, record.attrs, partial(read_days, store)
    )


def series_of_data(data: TradingDays | Returns, seasons: Seasons | None) -> dict[str, Floats]:
    """Return the series that chains are fitted to."""
    if isinstance(data, Returns):
        return {"returns": data.value}
    return adjust(seasons, data.days).series if seasons else series_in(data.days)


def lacks_time_of_day(model: Model, consequence: str) -> list[str]:
    """Warn, if the model is a plain one of bars, of what follows from that."""
    warning = f"The model of {model.symbol} has no time of day, so {consequence}. Calibrate with --seasonal."
    bar = (model.data if isinstance(model, SymbolModel) else model.series().attrs).get("bar")  # none for bare returns
    return [warning] if not model.seasonal and bar and not bar.endswith("d") else []


def start_warnings(model: Model, start: Start) -> list[str]:
    """Warn of a plain model that is to continue the data."""
    return lacks_time_of_day(model, "it knows nothing of the night or the open") if start == "end" else []


def plain_warnings(model: Model) -> list[str]:
    """Warn of forecasts from a plain model."""
    return lacks_time_of_day(model, "its forecasts miss the rise of volatility and volume at the open and the close")
