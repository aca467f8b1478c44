"""A symbol's stored model, ready to simulate."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from wismc_dist.market.timetable import Timetable
from wismc_dist.market.trading_days import TradingDays
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import carried_over
from wismc_dist.model.compiled.season_tables import Memory, Seasons
from wismc_dist.model.joint.couplings import Context
from wismc_dist.model.joint.fitting import build_process
from wismc_dist.model.joint.margin import history_of
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.adjusting import adjust
from wismc_dist.model.seasons.fitting import no_seasons
from wismc_dist.model.seasons.simulation import Centring, DayProcess, Travellers
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore

Start = Literal["long-run", "end"]


@dataclass(frozen=True, eq=False)
class Fitted:
    """A process, with all the data of its series, held-out days too, and the facts about that data.

    In a seasonal model the series are the adjusted ones.
    """

    store: SymbolStore
    process: Process
    series: dict[str, Floats]
    data: dict[str, Any]
    centring: Centring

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
        return self._stored_days[0]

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

    def travellers(self, start: Start, random: np.random.Generator, paths: int = 1) -> Travellers:
        """Set paths of whole days at the end of the data, or one path in the long run."""
        if start == "long-run":
            return self.day_process.long_run(random)
        return Travellers(self.process.start(self.end(paths), random), self._memory.repeated(paths))

    @cached_property
    def _stored_days(self) -> tuple[TradingDays, Seasons | None]:
        return read_days(self.store)

    @cached_property
    def _seasons(self) -> Seasons:
        days, seasons = self._stored_days
        return seasons or no_seasons(days.slots, float(np.log(self.data["typical_volume"] or 1.0)))

    @cached_property
    def _memory(self) -> Memory:
        return adjust(self._seasons, self.trading_days.days).memory


@lru_cache(maxsize=2)
def load_fitted(store: SymbolStore) -> Fitted:
    """Rebuild a symbol's process from the run store. A worker keeps it for its next task."""
    record, parameters = store.series(*store.entry.fits), store.analysis()["process"]
    chains = {series: load_chain(store, series) for series in store.entry.fits}
    centring = Centring.parse(parameters["centring"]) if "centring" in parameters else Centring.none()
    return Fitted(store, build_process(chains, parameters), record.arrays, record.attrs, centring)


def lacks_time_of_day(store: SymbolStore, consequence: str) -> list[str]:
    """Warn, if the model is a plain one, of what follows from that."""
    warning = f"The model of {store.entry.symbol} has no time of day, so {consequence}. Calibrate with --seasonal."
    return [] if store.seasonal else [warning]


def start_warnings(store: SymbolStore, start: Start) -> list[str]:
    """Warn of a plain model that is to continue the data."""
    return (
        lacks_time_of_day(store, "it knows nothing of the night or the open that come next") if start == "end" else []
    )
