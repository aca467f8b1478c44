"""A symbol's stored model, ready to simulate."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from wismc_dist.calibration.results import load_model
from wismc_dist.calibration.store import SymbolStore
from wismc_dist.model.arrays import Floats
from wismc_dist.model.coupling import build_process
from wismc_dist.model.joint import Context
from wismc_dist.model.margin import history_of
from wismc_dist.model.process import Process
from wismc_dist.model.wismc import carried_over

Start = Literal["long-run", "end"]


@dataclass(frozen=True, eq=False)
class Fitted:
    """A process, with all the data of its series, held-out days too, and the facts about that data."""

    process: Process
    series: dict[str, Floats]
    data: dict[str, Any]

    @cached_property
    def history(self) -> Context:
        """The context at each bar of the data."""
        pairs = zip(self.process.margins, self.series.values(), strict=True)
        return tuple(history_of(carried_over(margin.model, values), margin.reversion) for margin, values in pairs)

    def end(self, paths: int) -> Context:
        """Return the context at the end of the data, once for each path."""
        context = [position.take(np.full(paths, -1)) for position in self.history]
        if "volume" in self.series:
            excess = np.log(self.data["last_volume"] / self.data["typical_volume"])
            context[-1] = replace(context[-1], excess=np.full(paths, excess))
        return tuple(context)


@lru_cache(maxsize=2)
def load_fitted(store: SymbolStore) -> Fitted:
    """Rebuild a symbol's process from the run store. A worker keeps it for its next task."""
    record = store.series(*store.entry.fits)
    models = {series: load_model(store, series) for series in store.entry.fits}
    return Fitted(build_process(models, store.analysis()["process"]), record.arrays, record.attrs)
