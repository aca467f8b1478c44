"""A symbol's stored model, ready to simulate."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import carried_over
from wismc_dist.model.joint.couplings import Context
from wismc_dist.model.joint.fitting import build_process
from wismc_dist.model.joint.margin import history_of
from wismc_dist.model.joint.process import Process
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore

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
    models = {series: load_chain(store, series) for series in store.entry.fits}
    return Fitted(build_process(models, store.analysis()["process"]), record.arrays, record.attrs)
