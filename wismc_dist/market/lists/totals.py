"""Telling the totals of a table from its positions."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from wismc_dist.errors import InputError
from wismc_dist.market.lists.grids import Row, text_of

_WORD = r"(?i:(?:sub-?)?totals?|sum|summe|gesamt|totale|totaal)|Net|Gross"  # NET is a ticker
_LABEL = re.compile(rf"(?:.* )?(?:{_WORD})(?: .*|:)?")
_TICKER = re.compile(r"(?i:total|sum)|Net|(?:TOTAL|SUM) [A-Z]{2}(?: Equity)?")
_ROUNDING = 0.5  # of each row, in a total that was summed before they were rounded
_MOST_ROUNDING = 1e-4  # of the gross amount


class Lot(NamedTuple):
    """One row's position, or a total."""

    row: Row
    book: str
    symbol: str
    amounts: Mapping[str, float]  # the value, the shares or both

    @property
    def role(self) -> str:
        """Which amount counts: the value, unless it is missing or zero and there are shares."""
        return "shares" if "shares" in self.amounts and not self.amounts.get("value") else "value"

    @property
    def amount(self) -> float:
        """The amount that counts."""
        return self.amounts[self.role]


def is_clearly_total(row: Row, symbol: str) -> bool:
    """Whether a row has a total's label, which does not look like a ticker."""
    texts = [symbol] if symbol else map(text_of, row.cells)
    return any(map(_LABEL.fullmatch, texts)) and not (_TICKER.fullmatch(symbol) and symbol.isupper())


def without_totals(lots: Sequence[Lot]) -> list[Lot]:
    """Leave out each row that is labelled as a total and is one."""
    kept: list[Lot] = []
    start = 0  # of the rows since the last total
    for at, lot in enumerate(lots):
        if _may_be_total(lot) and _is_total(lot, kept, start, lots[at + 1 :]):
            start = len(kept)
        elif not _may_be_total(lot) or _TICKER.fullmatch(lot.symbol):
            kept.append(lot)
        else:
            label = repr(lot.symbol) if lot.symbol else "no symbol"
            raise InputError(
                f"{lot.row.place} has {label} and the amount {lot.amount:.15g}, which is not the "
                "total of the other rows. Fill in its symbol, or delete the row."
            )
    return kept


def _may_be_total(lot: Lot) -> bool:
    return not lot.symbol or bool(_LABEL.fullmatch(lot.symbol))


def _is_total(lot: Lot, above: Sequence[Lot], start: int, below: Sequence[Lot]) -> bool:
    """Whether a row sums others. Without a clear label it may do so by chance, as where positions are of one size."""
    is_clear = is_clearly_total(lot.row, lot.symbol)
    groups = [above, above[start:], [other for other in above if other.book == lot.book]]
    if is_clear or not above:
        groups.append([other for other in below if not _may_be_total(other)])
        groups.append(list(takewhile(lambda other: not _may_be_total(other), below)))
    summed = [other for group in groups if _is_sum(lot, group, is_clear) for other in group]
    is_inside = bool(above and below) and below[0].book == above[-1].book and not _may_be_total(below[0])
    has_twin = lot.symbol != "TOTAL" and any(abs(other.amount) == abs(lot.amount) for other in summed)
    if summed and not is_clear and (is_inside or has_twin):
        raise InputError(
            f"{lot.row.place} has {lot.symbol or 'no symbol'} and the sum of other rows, so it could be a position or "
            "a total. Delete a total. Give a position its symbol, and split it into two lots."
        )
    return bool(summed)


def _is_sum(lot: Lot, group: Sequence[Lot], is_clear: bool) -> bool:
    """Whether an amount is the net or the gross sum of some rows, or under a clear label that of one side."""
    amounts = [other.amounts[lot.role] for other in group if lot.role in other.amounts]
    net, gross = sum(amounts), sum(map(abs, amounts))
    sums = [net, gross]
    if is_clear:
        sums += [(gross + net) / 2, (net - gross) / 2, (gross - net) / 2]
    slack = min(_ROUNDING * (len(amounts) + 1), _MOST_ROUNDING * gross)
    return bool(amounts) and any(abs(lot.amount - own) <= slack for own in sums)
