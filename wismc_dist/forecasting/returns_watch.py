"""Noticing new bare returns that are unlike the fitted ones, whether they come one at a time or all at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wismc_dist.forecasting.spells import Spell
from wismc_dist.market.bars import DAY
from wismc_dist.market.return_values import ONE_SIDED_MOVES, UNIT_MOVES, in_another_unit, one_sided, running_size
from wismc_dist.market.returns import Returns
from wismc_dist.model.arrays import Floats

_LONGEST_GAP = 10 * DAY  # that holidays explain
_MEMORY = max(UNIT_MOVES, ONE_SIDED_MOVES)
_LATEST_MOVES = UNIT_MOVES // 2  # which are all in the new unit once the median of a stretch shows it
_REPEATED_MOVES = 8  # in a row, which chance does not repeat unless most of them are equal


@dataclass(frozen=True, eq=False, kw_only=True)
class ReturnsWatch:
    """The latest moves, which are the returns that are not 0. Each new one is judged as the end of a stretch."""

    usual_size: float  # of a fitted move: the median
    longest_gap: int  # that is no cause for a warning, in nanoseconds
    moves: Floats
    other_unit: Spell
    one_sign: Spell

    @classmethod
    def after(cls, fitted: Returns) -> "ReturnsWatch":
        """Stand at the end of a model's own returns."""
        moves = fitted.value[fitted.value != 0]
        return cls(
            usual_size=float(np.median(np.abs(moves))),
            longest_gap=max(_LONGEST_GAP, 3 * int(np.median(np.diff(fitted.time)))),
            moves=moves[-_MEMORY:].copy(),
            other_unit=Spell(),
            one_sign=Spell(),
        )

    def following(self, last_and_fresh: Returns) -> tuple["ReturnsWatch", list[str]]:
        """Move on through the returns after the first one, which is known. Return the warnings about them too."""
        fresh = last_and_fresh.take(slice(1, None))
        moved = fresh.take(fresh.value != 0)
        moves = np.append(self.moves, moved.value)
        factors = _of_last(running_size(moves) / self.usual_size, len(moved), lacking=1.0)

        def describe_unit(row: int) -> str:
            latest = moves[: len(self.moves) + row + 1][-_LATEST_MOVES:]
            size, how = np.median(np.abs(latest)), "larger" if factors[row] > 1 else "smaller"
            return (
                f"the {len(latest)} moves up to {moved.stamp(row)} are far {how} than the fitted ones: their median "
                f"size is {size:.2g}, against {self.usual_size:.2g}. Unless the market has changed so much, check that "
                "the new returns are in the same unit, such as fractions or percent."
            )

        def describe_sign(row: int) -> str:
            return (
                f"the {ONE_SIDED_MOVES} moves up to {moved.stamp(row)} all have one sign. "
                "Check that the new values are log returns, and not gross, squared or absolute ones."
            )

        other_unit, of_unit = self.other_unit.through(in_another_unit(factors), describe_unit)
        one_sign, of_sign = self.one_sign.through(_of_last(one_sided(moves), len(moved), lacking=False), describe_sign)
        of_order = self._gaps(last_and_fresh) if fresh.dated else self._repeats(moved)
        watch = replace(self, moves=moves[-_MEMORY:].copy(), other_unit=other_unit, one_sign=one_sign)
        return watch, [*of_unit, *of_sign, *of_order]

    def _gaps(self, returns: Returns) -> Iterator[str]:
        if len(rows := np.flatnonzero(np.diff(returns.time) > self.longest_gap)):
            yield (
                f"there are no returns from {returns.stamp(rows[0])} to {returns.stamp(rows[0] + 1)}, so the forecasts "
                "know nothing of that time. Give those too."
            )

    def _repeats(self, moved: Returns) -> Iterator[str]:
        """Look for the last known moves among new ones that have no times."""
        last = self.moves[-_REPEATED_MOVES:]
        if len(moved) < len(last) or len(np.unique(last)) <= _REPEATED_MOVES // 2:
            return
        if (sliding_window_view(moved.value, len(last)) == last).all(axis=1).any():
            yield (
                "the new returns repeat the last known ones, which now count twice, because the model's returns have "
                "no times. Give only the later ones, or fit a Series with a DatetimeIndex."
            )


def _of_last(by_stretch: np.ndarray, count: int, lacking: float) -> np.ndarray:
    """Return the figures of the stretches that end at the last so many moves, with one for those that are not whole."""
    return np.append(np.full(count, lacking), by_stretch)[len(by_stretch) :]
