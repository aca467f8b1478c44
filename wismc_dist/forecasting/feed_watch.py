"""Noticing a feed that has frozen or gone thin, alike whether its bars come one at a time or all at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wismc_dist.forecasting.returns_watch import ReturnsWatch
from wismc_dist.forecasting.spells import Spell
from wismc_dist.market.bars import Bars
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Floats
from wismc_dist.model.seasons.adjusting import Days

_MEMORY = 200  # bars: the longest stretch that is judged
_VOLUME_STRETCHES = _MEMORY, 30
_FAR_BELOW = 0.2  # of the quietest fitted stretch


@dataclass(frozen=True, eq=False, kw_only=True)
class FeedWatch:
    """The latest bars of a feed, with which each new bar is judged as the end of a stretch."""

    least_volumes: Mapping[int, float]  # by a stretch's length: the volume of the quietest fitted one
    moves: Floats  # 1 where the price moved, and else 0
    volume: Floats
    frozen: Spell
    thin: Spell
    returns: ReturnsWatch | None  # for bare returns

    @classmethod
    def after(cls, known: Bars | Returns, fitted: Days) -> "FeedWatch":
        """Stand at the end of a model's own bars."""
        least = {bars: float(np.min(_sums(fitted.volume, bars))) for bars in _VOLUME_STRETCHES}
        moves, volume = _activity(known.take(slice(-_MEMORY - 1, None)))
        least = {bars: own for bars, own in least.items() if np.isfinite(own)}
        returns = ReturnsWatch.after(known) if isinstance(known, Returns) else None
        return cls(least_volumes=least, moves=moves, volume=volume, frozen=Spell(), thin=Spell(), returns=returns)

    def following(self, last_and_fresh: Bars | Returns) -> tuple["FeedWatch", list[str]]:
        """Move on through the bars after the first one, which is known. Return the warnings about them too."""
        fresh = last_and_fresh.take(slice(1, None))
        new_moves, new_volume = _activity(last_and_fresh)
        moves, volume = np.append(self.moves, new_moves), np.append(self.volume, new_volume)
        new = slice(len(self.moves), None)
        too_low = {bars: _sums(volume, bars)[new] < _FAR_BELOW * least for bars, least in self.least_volumes.items()}

        def describe_frozen(row: int) -> str:
            return (
                f"the price has not moved in the {_MEMORY} bars up to {fresh.stamp(row)}. "
                "Check that the feed has not frozen."
            )

        def describe_thin(row: int) -> str:
            bars = next(bars for bars, alarms in too_low.items() if alarms[row])
            total = volume[: new.start + row + 1][-bars:].sum()
            return (
                f"the {bars} bars up to {fresh.stamp(row)} have a volume of {total:,.6g}, and no {bars} fitted bars "
                f"had under {self.least_volumes[bars]:,.6g}. "
                "Check the feed, and that it counts volume in the same unit."
            )

        frozen, of_price = self.frozen.through(_sums(moves, _MEMORY)[new] == 0, describe_frozen)
        thin, of_volume = self.thin.through(np.any([*too_low.values()], axis=0), describe_thin)
        watch = replace(self, moves=moves[-_MEMORY:].copy(), volume=volume[-_MEMORY:].copy(), frozen=frozen, thin=thin)
        if self.returns and isinstance(last_and_fresh, Returns):
            returns, of_returns = self.returns.following(last_and_fresh)
            return replace(watch, returns=returns), of_price + of_returns
        return watch, of_price + of_volume


def _activity(bars: Bars | Returns) -> tuple[Floats, Floats]:
    """Return whether each bar after the first moved, and its volume."""
    moved = bars.value[1:] != 0 if isinstance(bars, Returns) else np.diff(bars.price) != 0
    return moved.astype(float), bars.columns.get("volume", np.zeros(len(bars)))[1:]


def _sums(values: Floats, bars: int) -> Floats:
    """Sum the stretch that ends at each value. One that would begin before the first counts as infinite."""
    totals = np.append(0.0, values.cumsum())
    sums = np.full(len(values), np.inf)
    sums[bars - 1 :] = totals[bars:] - totals[:-bars]
    return sums
