"""Columns that tell instruments apart, whatever they are called: side by side as symbols, or in turn as contracts."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.market import plausibility
from wismc_dist.market.notes import Kind, Note
from wismc_dist.market.reading.contracts import Contracts, is_named_contract
from wismc_dist.market.reading.dates import NO_TIME
from wismc_dist.market.reading.numbers import parse_numbers
from wismc_dist.market.reading.roles import listed, named
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.market.reading.vocabulary import plain_name, role_of
from wismc_dist.model.arrays import Floats, Ints

_SIDES = {"-1", "0", "1", "true", "false", "b", "s", "a", "buy", "sell", "bid", "ask"}
_SURE_NAMES = "sym|simbolo|ticker|тикер|^ric$|isin|pair"  # unlike "code" or "name", which may be anything's
_APART = 10  # usual moves, by which two instruments' prices differ
_ALIKE = 1.5  # the ratio up to which two moves are of one size
_LEVELS_APART = 0.3  # by which those that come one after the other do, unless they are contracts
_A_PRICE_TOO = 0.01  # a column so near the price, such as a bid, names nothing
_MOST_COLUMNS, _MOST_ROWS = 30, 200_000


class Split(NamedTuple):
    """The columns of symbols and of contracts, if there are any, and notes on their choice."""

    symbol: int | None
    contracts: Contracts | None
    notes: list[Note]


@dataclass(frozen=True, eq=False)
class Priced:
    """A sheet with each row's time and price, which show what a column tells apart."""

    sheet: Sheet
    clock: Ints
    price: Floats

    @cached_property
    def rows(self) -> Ints:
        """The rows that have both, in time order."""
        rows = np.flatnonzero((self.clock != NO_TIME) & np.isfinite(self.price))
        return rows[np.argsort(self.clock[rows], kind="stable")]

    @property
    def top(self) -> Ints:
        """The earliest of those rows."""
        return self.rows[:_MOST_ROWS]

    def groups(self, at: int, rows: Ints) -> Ints:
        """Number a column's values in some rows, in the order in which they first come."""
        coded = self.sheet.columns[at].take(rows).dictionary_encode(null_encoding="encode")
        return np.asarray(coded.indices.to_numpy(), np.int64)

    def rivals(self, chosen: int, among: Sequence[int]) -> list[int]:
        """List the columns that would group the rows otherwise than the chosen one."""
        return [at for at in among if (self.groups(at, self.top) != self.groups(chosen, self.top)).any()]

    def labels(self, among: Sequence[int]) -> list[int]:
        """List the columns whose values could name instruments: they repeat, and are no prices."""

        def is_label(at: int) -> bool:
            sample = self.sheet.columns[at][:SAMPLE]
            repeats = 2 * len(sample.unique()) <= len(sample) or is_named_contract(self.sheet, at)
            return (
                repeats and plausibility.gap_between(parse_numbers(sample, ".")[0], self.price[:SAMPLE]) >= _A_PRICE_TOO
            )

        free = [at for at in among if role_of(self.sheet.label(at))[0] in (None, "symbol")]
        return list(filter(is_label, free[:_MOST_COLUMNS]))

    def parts(self, at: int, symbols: int) -> bool:
        """Whether a column tells apart prices that stand side by side under one symbol."""
        own, others = self.groups(at, self.top), self.groups(symbols, self.top)
        order = np.argsort(others, kind="stable")
        rows, groups = self.top[order], (others * len(own) + own)[order]
        inside = np.diff(others[order]) == 0
        across, usual, _ = plausibility.separation(self.price[rows], groups, inside)
        return across > _APART * usual and plausibility.are_side_by_side(self.clock[rows], groups, inside)

    def parts_nothing(self, at: int) -> bool:
        """Whether a column's values alternate along one path of prices, as the codes of trades do."""
        clock, groups = self.clock[self.top], self.groups(at, self.top)
        across, usual, _ = plausibility.separation(self.price[self.top], groups)
        one_path = across <= _ALIKE * usual < np.inf and 2 * len(np.unique(clock)) > len(clock) + 1
        return one_path and plausibility.are_side_by_side(clock, groups)


def split_by(priced: Priced, unused: Sequence[int], symbols: int | None, is_settled: bool) -> Split:
    """Hold the column of symbols against the prices, unless it ``is_settled``. Look among the others for more."""
    sheet, notes = priced.sheet, list[Note]()
    if symbols is not None and not is_settled:
        symbols = _best_named(priced, symbols, named(sheet, "symbol", unused), notes)
    labels = priced.labels([at for at in unused if at != symbols])
    parting, contracts = [], []
    for at in labels:
        names, groups = sheet.columns[at].unique(), priced.groups(at, priced.rows)
        in_turn = np.count_nonzero(np.diff(groups)) < len(names)
        rows = priced.rows if in_turn else priced.top
        across, usual, mean = plausibility.separation(priced.price[rows], groups[: len(rows)])
        apart = across > _APART * usual
        if apart and symbols is None and not is_settled:
            side_by_side = not in_turn and plausibility.are_side_by_side(priced.clock[rows], groups[: len(rows)])
            if across > _LEVELS_APART or (side_by_side and not _are_sides(names)):
                parting.append((mean, len(names), at))
                continue
        if is_named_contract(sheet, at) or (in_turn and apart and not _is_number(names)):
            contracts.append(at)
    if parting:
        return _best_parting(priced, parting)
    if symbols is not None:
        notes += _mixed_symbols(priced, symbols, labels, contracts[:1])
    return Split(symbols, _contracts(sheet, contracts[0]) if contracts else None, notes)


def _best_named(priced: Priced, first: int, others: Sequence[int], notes: list[Note]) -> int:
    """Keep the column with the likeliest name, unless the prices bear out another, and name its rivals."""
    sheet = priced.sheet
    rivals = priced.rivals(first, [at for at in others if sheet.sample(at)])
    able = [at for at in priced.labels(rivals) if not is_named_contract(sheet, at)]
    better = [at for at in able if priced.parts(at, first) and not priced.parts(first, at)]
    if not better and able and not re.search(_SURE_NAMES, plain_name(sheet.label(first))):
        better = [at for at in able if not priced.parts_nothing(at)] if priced.parts_nothing(first) else []
    chosen = next(iter(better), first)
    if passed := [at for at in (first, *rivals) if at != chosen]:
        text = f"The symbol is {listed(sheet, [chosen])}, not {listed(sheet, passed)} (--symbol-column)."
        notes.append(Note(text, kind=Kind.GUESS))
    return chosen


def _best_parting(priced: Priced, parting: list[tuple[float, int, int]]) -> Split:
    """Given each column's mean move and number of values, take the fewest symbols that leave smooth prices."""
    least = min(parting)[0]
    chosen = min((count, at) for mean, count, at in parting if mean <= _ALIKE * least)[1]
    rivals = priced.rivals(chosen, [at for *_, at in parting])
    passed = f", not {listed(priced.sheet, rivals)}" if rivals else ""
    text = f"{priced.sheet.label(chosen)!r} parts the prices, so it is the symbol{passed} (--symbol-column)."
    return Split(chosen, None, [Note(text, kind=Kind.GUESS)])


def _mixed_symbols(priced: Priced, symbols: int, labels: Sequence[int], contracts: Sequence[int]) -> list[Note]:
    """Warn of the columns that part the prices of one symbol, unless its contracts account for that."""
    sheet = priced.sheet
    able = [at for at in labels if not _are_sides(names := sheet.columns[at].unique()) and not _is_number(names)]
    mixed = [at for at in able if at not in contracts and priced.parts(at, symbols)]
    if not (mixed := [at for at in mixed if all(priced.parts(at, other) for other in contracts)]):
        return []
    text = (
        f"Under one {sheet.label(symbols)!r}, the price jumps between levels with column {listed(sheet, mixed)}, as "
        "though it had several instruments. Name that as the --symbol-column, or put each in a file of its own."
    )
    return [Note(text, warning=True)]


def _contracts(sheet: Sheet, at: int) -> Contracts:
    coded = sheet.columns[at].dictionary_encode(null_encoding="encode")
    codes = np.array([zlib.crc32(str(name).encode()) for name in coded.dictionary.to_pylist()])
    return Contracts(sheet, at, codes[coded.indices.to_numpy()])


def _are_sides(names: pa.Array) -> bool:
    """Whether the values are the sides of trades, which the spread parts."""
    return {str(name).lower() for name in names[:4].to_pylist()} <= _SIDES


def _is_number(names: pa.Array) -> bool:
    """Whether the values have decimals, as a day's close has, and no id."""
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", str(name)) for name in names[:20].to_pylist())
