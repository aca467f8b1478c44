"""The part of a model's data that was fitted. Forecasts learn from no other."""

from dataclasses import dataclass

import numpy as np

from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.forecasting.filled_bars import as_fitted, fill_gaps
from wismc_dist.market.sessions.halts import Reopenings
from wismc_dist.model.arrays import Ints
from wismc_dist.model.seasons.adjusting import Days


@dataclass(frozen=True, eq=False)
class FittedBars:
    """A model's data, cut where the held-out days begin."""

    count: int  # of the real bars that were fitted
    days: Days  # those bars, with their gaps filled
    returns: Ints  # the rows among them that a horizon would cover: lone jumps too, but no move over a halt
    held_out: Days  # the rest, which may be none
    reopenings: Reopenings  # among the fitted days and the held-out ones

    @classmethod
    def of(cls, model: SymbolModel) -> "FittedBars":
        """Cut a model's data."""
        days, rows, reopenings = fill_gaps(model)
        of_chain = np.flatnonzero(as_fitted(model).days.schedule.has_return)[: model.summary.fitted]
        count = len(rows)
        if model.summary.fitted < model.summary.returns:
            count = int(np.searchsorted(rows, of_chain[-1], "right"))
        stop = rows[count - 1] + 1
        is_covered = np.zeros(len(days.log_return), bool)
        is_covered[of_chain] = True
        is_covered[rows[:count][np.isin(model.bars.time[:count], model.summary.lone_jumps)]] = True
        return cls(
            count=count,
            days=days.take(slice(stop)),
            returns=np.flatnonzero(is_covered),
            held_out=days.take(slice(stop, None)),
            reopenings=reopenings,
        )
