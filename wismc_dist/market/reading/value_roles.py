"""Which columns hold the price, the volume and the range. Names propose them, and their values must bear that out."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market import plausibility
from wismc_dist.market.notes import Kind, Note
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_number
from wismc_dist.market.reading.numbers import parse_numbers
from wismc_dist.market.reading.roles import given_column, listed, mostly, named
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.market.reading.vocabulary import bound_of, plain_name, role_of
from wismc_dist.model.arrays import Floats

_QUOTES = [rf"(best)?{side}(price|px|close)?0*1?|close{side}" for side in ("bid", "(ask|offer)")]
_HALVES = [rf"{up}(vol|volume|ticks)?|{side}(vol|volume)" for up, side in (("up", "(ask|buy)"), ("down", "(bid|sell)"))]
_LOG = "^(log|ln)|log$"
_ORDERS = (
    (0, 1, 2, 3),
    (0, 2, 3, 1),
    (3, 1, 2, 0),
    (2, 1, 0, 3),
    (0, 2, 1, 3),
    (2, 0, 1, 3),
)  # of open, high, low, close
_MOST_COLUMNS = 40  # that are compared with each other


class Bounds(NamedTuple):
    """The columns of a bar's range."""

    open: int | None
    high: int
    low: int


class Values(NamedTuple):
    """The columns whose mean is one symbol's price and whose sum is its volume, and whether the rows are bars."""

    price: tuple[int, ...]
    volume: tuple[int, ...]
    are_bars: bool
    bounds: Bounds | None


@dataclass(frozen=True)
class Candidates:
    """Some of a sheet's columns, and what is found out about them."""

    sheet: Sheet
    among: Sequence[int]
    decimal: str
    forward: bool  # whether the oldest row comes first
    notes: list[Note]
    _samples: dict[int, Floats] = field(default_factory=dict)

    def __getitem__(self, at: int) -> Floats:
        """Return a column's first numbers, oldest first."""
        if at not in self._samples:
            self._samples[at] = parse_numbers(self.sheet.columns[at][:SAMPLE], self.decimal)[0]
        return self._samples[at][:: 1 if self.forward else -1]

    def numeric(self) -> list[int]:
        """List the columns of numbers."""
        return [at for at in self.among[:_MOST_COLUMNS] if mostly(self.sheet, at, is_number)]

    def named(self, role: str) -> list[int]:
        """List the columns whose names suggest a role, the likeliest first."""
        return named(self.sheet, role, self.among)

    def like(self, pattern: str, unlike: str = "^$") -> list[int]:
        """List the columns whose names match one pattern, and not another."""
        names = {at: plain_name(self.sheet.label(at)) for at in self.among}
        return [at for at, name in names.items() if re.search(pattern, name) and not re.search(unlike, name)]

    def pair(self, patterns: Sequence[str]) -> tuple[int, ...]:
        """Find one column for each of two names, or none."""
        found = [self.like(f"^({pattern})$") for pattern in patterns]
        return tuple(own[0] for own in found) if all(found) else ()

    def has_data(self, at: int) -> bool:
        """Whether a column holds any number above zero."""
        return bool((self[at] > 0).any() or (parse_numbers(self.sheet.columns[at], self.decimal)[0] > 0).any())

    def listed(self, columns: Sequence[int]) -> str:
        """Name some columns for the user."""
        return listed(self.sheet, columns)

    def the_one(self, rivals: Sequence[int], role: str) -> int:
        """Return the first of some columns, which must all hold the same."""
        if any(not self.sheet.columns[at].equals(self.sheet.columns[rivals[0]]) for at in rivals[1:]):
            raise InputError(f"any of {self.listed(rivals)} could be the {role}. Name it with --{role}-column.")
        return rivals[0]


def value_columns(columns: Candidates, reading: Reading) -> Values:
    """Choose the price and the volume, unless the user has."""
    sheet = columns.sheet
    price, volume = (given_column(sheet, reading, role, columns.among) for role in ("price", "volume"))
    volumes: tuple[int, ...] = () if volume is None else (volume,)
    if sheet.names:
        prices = _named_price(columns) if price is None else (price,)
        are_bars = bool(columns.named("range")) or role_of(sheet.label(prices[0]))[0] in ("close", "adjusted")
        volumes = volumes if reading.volume_column else _named_volume(columns, prices)
        return Values(prices, volumes, are_bars, _named_bounds(columns, volumes))
    if price is not None:
        bounds = None
        with suppress(InputError):  # the values show no four prices, which is why the user has numbered one
            bounds = _unnamed_price(columns)[2]
        return Values((price,), volumes, False, bounds)
    price, others, bounds = _unnamed_price(columns)
    are_bars = bounds is not None
    columns.notes.append(
        Note(
            "There is no header, so the columns were told by their values (--price-column, --volume-column).",
            kind=Kind.GUESS,
        )
    )
    volumes = volumes if reading.volume_column else _unnamed_volume(columns, price, others, are_bars)
    return Values((price,), volumes, are_bars, bounds)


def _named_bounds(columns: Candidates, volumes: Sequence[int]) -> Bounds | None:
    """Take the likeliest name for each of open, high and low. A range needs the last two."""
    names = {at: bound_of(columns.sheet.label(at)) for at in columns.among if at not in volumes}
    found = dict[str | None, int]()
    for at in sorted(names, key=lambda at: names[at][1]):
        found.setdefault(names[at][0], at)
    if "high" not in found or "low" not in found:
        return None
    return Bounds(open=found.get("open"), high=found["high"], low=found["low"])


def _named_price(columns: Candidates) -> tuple[int, ...]:
    quotes, known = columns.pair(_QUOTES), [at for role in ("close", "price", "adjusted") for at in columns.named(role)]
    if quotes and not any(map(columns.has_data, known)):
        columns.notes.append(
            Note(f"The price is the middle of {columns.listed(quotes)} (--price-column).", kind=Kind.GUESS)
        )
        return quotes
    if not (found := known or columns.like("clos(e|ing)", f"time|date|prev|pre|last|prior|{_LOG}")):
        raise InputError(
            f"there is no price column among {columns.listed(columns.among)}. Name it with --price-column."
        )
    bounds = [columns[at] for at in columns.named("range")]
    able = [at for at in found if len(bounds) < 3 or plausibility.moves_with(columns[at], bounds)]
    others = [at for at in columns.numeric() if at in able or not role_of(columns.sheet.label(at))[0]]
    moving = [at for at in others if plausibility.is_smooth(columns[at]) and not plausibility.is_counter(columns[at])]
    if not (
        able := [
            at
            for at in able
            if not any(
                plausibility.stands_still_beside(columns[at], columns[other])
                for other in moving
                if other in found or bounds
            )
        ]
    ):
        raise InputError(
            f"{columns.listed(found[:1])} does not move with the other prices, as though it were an earlier day's. "
            "Name the price with --price-column."
        )
    roles = {at: role_of(columns.sheet.label(at)) for at in able}
    price = columns.the_one(rivals := [at for at in able if roles[at] == roles[able[0]]], "price")
    if len(bounds) == 3 and plausibility.is_an_extreme(columns[price], bounds):
        raise InputError(
            f"{columns.listed([price])} is the high or the low of every bar, as though the names were in the wrong "
            "order. Name the true close with --price-column."
        )
    if passed := [at for at in known if at not in rivals]:
        columns.notes.append(
            Note(
                f"The price is {columns.listed([price])}, not {columns.listed(passed)} (--price-column).",
                kind=Kind.GUESS,
            )
        )
    return (price,)


def _named_volume(columns: Candidates, prices: Sequence[int]) -> tuple[int, ...]:
    """Prefer traded volume to a count of ticks, a column with data to one without, and shares to their worth."""
    sheet, price = columns.sheet, columns[prices[0]]
    plain, ticks = ([at for at in columns.named(role) if at not in prices] for role in ("volume", "ticks"))
    unwanted = f"volat|impl|avg|cum|bid|ask|buy|sell|weight|^(up|down)|{_LOG}"
    loose = [at for at in columns.like("volum|^vol|vol$", unwanted) if at not in (*plain, *ticks, *prices)]
    first, second, amounts = ([at for at in plain if role_of(sheet.label(at))[1] == rank] for rank in range(3))
    totals, candidates = columns.like("^a?c+um.*(vol|qty|size)"), plain + loose + ticks
    free = [at for at in columns.numeric() if at not in prices and role_of(sheet.label(at))[0] in (None, "volume")]
    shares = {
        money: own
        for own, money in permutations(free, 2)
        if plausibility.is_worth_of(columns[money], columns[own], price)
    }

    halves = columns.pair(_HALVES)
    for rivals in first, second, loose, amounts, halves, ticks, totals, list(dict.fromkeys(shares.values()))[:1]:
        if halves and rivals is halves:
            columns.notes.append(
                Note(f"Volume is the sum of {columns.listed(halves)} (--volume-column).", kind=Kind.GUESS)
            )
            return halves
        if rivals := [at for at in rivals if candidates == [at] or columns.has_data(at)]:
            volume = columns.the_one([at for at in rivals if at not in shares] or [shares[rivals[0]]], "volume")
            passed = [at for at in candidates if at != volume]
            why = ", which is its worth in money" if passed and set(passed) <= shares.keys() else ""
            why = ", which holds none" if volume in ticks else why
            if passed or volume not in (*first, *second, *loose, *ticks):
                other = f", not {columns.listed(passed)}{why}" if passed else ""
                columns.notes.append(
                    Note(f"Volume is {columns.listed([volume])}{other} (--volume-column).", kind=Kind.GUESS)
                )
            return (volume,)
    return ()


def _unnamed_price(columns: Candidates) -> tuple[int, list[int], Bounds | None]:
    """Know four prices by their high and low, and the close by the next bar opening near it. Return the rest too."""
    if not (numeric := columns.numeric()):
        raise InputError("there is no price column beside its times. Check --separator and --time-column.")
    live = [
        at
        for at in numeric
        if not plausibility.is_counter(columns[at]) and not plausibility.is_running_total(columns[at])
    ] or numeric
    smooth = [at for at in live if plausibility.is_smooth(columns[at])] or live[:1] * (len(live) == 1)
    prices = [at for at in live if smooth and plausibility.gap_between(columns[at], columns[smooth[0]]) < 0.1]
    rest = [at for at in numeric if at not in prices]
    if len(prices) == 1 and (len(live) <= 2 or (prices == smooth and len(columns[prices[0]]) >= plausibility.ENOUGH)):
        return prices[0], rest, None
    for four in (prices[at : at + 4] for at in range(len(prices) - 3)):
        table = np.array([columns[at] for at in four])
        table = table[:, (table > 0).all(axis=0)]
        for first, high, low, last in _ORDERS:
            if np.mean((table[high] == table.max(axis=0)) & (table[low] == table.min(axis=0))) > 0.98:
                onward, backward = (
                    np.abs(table[a, 1:] - table[b, :-1]).sum() for a, b in ((first, last), (last, first))
                )
                if four == prices[:4] and (len(prices) == 4 or min(onward, backward) < 0.7 * max(onward, backward)):
                    opening, close = (last, first) if backward < 0.7 * onward else (first, last)
                    return four[close], rest, Bounds(open=four[opening], high=four[high], low=four[low])
    raise InputError(
        "it has no header, and its values do not show which is the price. "
        "Number the --price-column and --volume-column."
    )


def _unnamed_volume(columns: Candidates, price: int, others: list[int], are_bars: bool) -> tuple[int, ...]:
    """Pass over ids and money. Of the rest, take the one that has its worth beside it, or that follows the prices."""
    pairs = [
        pair
        for pair in permutations(others, 2)
        if plausibility.is_worth_of(columns[pair[1]], columns[pair[0]], columns[price])
    ]
    able = [at for at in others if at not in dict(pairs).values()]
    live = [
        at for at in able if not plausibility.is_counter(columns[at]) and not plausibility.is_running_total(columns[at])
    ]
    following = [at for at in live if at > price][:1] if are_bars else []
    if len(found := [own for own, _ in pairs if own in live][:1] or following or live) > 1:
        raise InputError(f"any of its columns {columns.listed(found)} could be the volume. Number the --volume-column.")
    still = [at for at in able if at > price and not np.ptp(columns[at])]
    if not found and (totals := [at for at in able if plausibility.is_running_total(columns[at])]):
        raise InputError(
            f"it has no header, and column {totals[0] + 1} could be an id or a running total of volume. "
            "Number the --volume-column, or give it none."
        )
    return tuple(found or still[:1])
