"""One symbol's contracts, which may trade side by side at different prices."""

import re
from dataclasses import dataclass

import numpy as np

from wismc_dist.market import plausibility
from wismc_dist.market.bars import DAY
from wismc_dist.market.notes import Note
from wismc_dist.market.reading.sheet import Sheet
from wismc_dist.market.reading.vocabulary import plain_name
from wismc_dist.model.arrays import Floats, Ints

_NAMES = "instrumentid|contract(id|month|code|symbol)?$|expir|delivery|rawsymbol|到期[月日]|交割月|[合契][约約]月|限月"
_APART = 3  # usual moves. One instrument that has an id at each of its venues stays within that.


def is_named_contract(sheet: Sheet, at: int) -> bool:
    """Whether a column's name says that it tells contracts apart."""
    return bool(re.search(_NAMES, plain_name(sheet.label(at))))


@dataclass(frozen=True, eq=False)
class Contracts:
    """A sheet's column of contracts, and a code for each row that is the same in every file."""

    sheet: Sheet
    column: int
    codes: Ints

    def busiest(self, rows: Ints, clock: Ints, price: Floats, volume: Floats | None) -> tuple[Ints, list[Note]]:
        """Keep only the busiest contract of a symbol's rows, on each day on which several trade side by side."""
        timed = rows[np.argsort(clock[rows], kind="stable")]
        priced = timed[np.isfinite(price[timed])]
        across, usual, _ = plausibility.separation(price[priced], self.codes[priced])
        if across <= _APART * usual:
            return rows, []
        days = np.split(timed, np.flatnonzero(np.diff(clock[timed] // DAY)) + 1)
        if not len(others := np.concatenate([self._lesser(day, volume) for day in days])):
            return rows, []
        text = (
            f"Several contracts trade side by side under {self.sheet.label(self.column)!r}, at different prices, so "
            "only each day's busiest was kept. To fit each by itself, name that as the --symbol-column."
        )
        count = f"Left out {len(others):,} rows of other contracts, such as line {self.sheet.lines[others[0]]}."
        return rows[~np.isin(rows, others)], [Note(text, warning=True), Note(count)]

    def _lesser(self, day: Ints, volume: Floats | None) -> Ints:
        """Return a day's rows that are not of its busiest contract, unless the contracts come in turn."""
        codes, groups = np.unique(self.codes[day], return_inverse=True)
        if np.count_nonzero(np.diff(groups)) < len(codes):
            return day[:0]
        traded = np.zeros(len(day)) if volume is None else np.abs(np.nan_to_num(volume[day]))
        return day[groups != np.bincount(groups, traded if traded.any() else None).argmax()]
