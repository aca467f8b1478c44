"""Which columns hold the price and the volume: by name, or by their values where there is no header."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.options import Reading
from wismc_dist.market.reading.cells import is_number
from wismc_dist.market.reading.numbers import parse_numbers
from wismc_dist.market.reading.roles import given_column, listed, mostly, named
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.market.reading.vocabulary import plain_name, role_of
from wismc_dist.model.arrays import Floats


@dataclass(frozen=True)
class Values:
    """The columns of one symbol's price and volume, and whether others show that its rows are bars."""

    price: int
    volume: int | None
    are_bars: bool


def value_columns(
    sheet: Sheet, reading: Reading, among: Sequence[int], decimal: str, forward: bool, notes: list[str]
) -> Values:
    """Choose the price and the volume among some columns. ``forward`` says that the oldest row comes first."""
    price, volume = (given_column(sheet, reading, role, among) for role in ("price", "volume"))

    def numbers(at: int, rows: int | None = SAMPLE) -> Floats:
        return parse_numbers(sheet.columns[at][:rows], decimal)[0]

    if sheet.names:
        price = _named_price(sheet, among, notes) if price is None else price
        are_bars = bool(named(sheet, "range", among)) or role_of(sheet.label(price))[0] in ("close", "adjusted")
        if not reading.volume_column:
            volume = _named_volume(sheet, [at for at in among if at != price], numbers, price, notes)
        return Values(price, volume, are_bars)
    numeric = [at for at in among if mostly(sheet, at, is_number)]
    are_bars = False
    if price is None:
        price, guess, are_bars = _unnamed_values(numeric, {at: numbers(at)[:: 1 if forward else -1] for at in numeric})
        volume = volume if reading.volume_column else guess
        notes.append("There is no header, so the columns were told by their values (--price-column, --volume-column).")
    return Values(price, volume, are_bars)


def _named_price(sheet: Sheet, among: Sequence[int], notes: list[str]) -> int:
    closes, prices, adjusted = (named(sheet, role, among) for role in ("close", "price", "adjusted"))
    loose = [
        at
        for at in among
        if re.search(r"clos(e|ing)", name := plain_name(sheet.label(at)))
        and not re.search("time|date|prev|pre|last|prior", name)
    ]
    found = closes or prices or adjusted or loose
    if not found:
        raise InputError(f"there is no price column among {listed(sheet, among)}. Name it with --price-column.")
    rivals = [at for at in found if role_of(sheet.label(at)) == role_of(sheet.label(found[0]))]
    if any(not sheet.columns[at].equals(sheet.columns[found[0]]) for at in rivals):
        raise InputError(f"any of {listed(sheet, rivals)} could be the price. Name it with --price-column.")
    if passed := [at for at in (*closes, *prices, *adjusted) if at not in rivals]:
        notes.append(f"The price is {sheet.label(found[0])!r}, not {listed(sheet, passed)} (--price-column).")
    return found[0]


def _named_volume(
    sheet: Sheet, among: Sequence[int], numbers: Callable[..., Floats], price: int, notes: list[str]
) -> int | None:
    """Prefer traded volume to a count of ticks, a column with data to one without, and shares to their worth."""
    plain, ticks = named(sheet, "volume", among), named(sheet, "ticks", among)
    loose = [
        at
        for at in among
        if at not in plain + ticks
        and re.search("volum|^vol|vol$", name := plain_name(sheet.label(at)))
        and not re.search("volat|impl|avg|cum|bid|ask|buy|sell|weight", name)
    ]
    ranks = [[at for at in plain if role_of(sheet.label(at))[1] == rank] for rank in (0, 1)]
    candidates = plain + loose + ticks
    if len(candidates) == 1:
        return candidates[0]
    for rivals in *ranks, loose, ticks:
        rivals = [at for at in rivals if (numbers(at) > 0).any() or (numbers(at, None) > 0).any()]
        worth = {b for a, b in permutations(rivals, 2) if _near(numbers(a) * numbers(price), numbers(b), 0.05)}
        rivals = [at for at in rivals if at not in worth] or rivals
        if any(not sheet.columns[at].equals(sheet.columns[rivals[0]]) for at in rivals):
            raise InputError(f"any of {listed(sheet, rivals)} could be the volume. Name it with --volume-column.")
        if rivals:
            passed = listed(sheet, [at for at in candidates if at != rivals[0]])
            reason = ", which holds none" if rivals[0] in ticks else ""
            notes.append(f"Volume is {sheet.label(rivals[0])!r}, not {passed}{reason} (--volume-column).")
            return rivals[0]
    return None


def _near(left: Floats, right: Floats, tolerance: float) -> bool:
    both = (left > 0) & (right > 0)
    return bool(both.any() and np.median(np.abs(np.log(left[both] / right[both]))) < tolerance)


def _unnamed_values(columns: list[int], values: dict[int, Floats]) -> tuple[int, int | None, bool]:
    """Know four prices by their high and low, and the close by the next bar opening near it."""

    def smooth(at: int) -> bool:
        return _near(values[at][1:], values[at][:-1], 0.05) or len(values[at]) < 2

    if not columns:
        raise InputError("there is no price column beside its times. Check --separator and --time-column.")
    prices = [at for at in columns if _near(values[at], values[columns[0]], 0.1)]
    rest = [at for at in columns if at not in prices]
    if len(prices) == 1 and len(rest) <= 1 and (smooth(prices[0]) or not rest):
        return prices[0], rest[0] if rest else None, False
    if len(prices) >= 4 and prices[:4] == columns[:4]:
        four = np.array([values[at] for at in prices[:4]])
        four = four[:, (four > 0).all(axis=0)]
        for first, high, low, last in (
            (0, 1, 2, 3),
            (0, 2, 3, 1),
            (3, 1, 2, 0),
            (2, 1, 0, 3),
            (0, 2, 1, 3),
            (2, 0, 1, 3),
        ):
            if np.mean((four[high] == four.max(axis=0)) & (four[low] == four.min(axis=0))) > 0.98:
                onward, backward = (np.abs(four[a, 1:] - four[b, :-1]).sum() for a, b in ((first, last), (last, first)))
                return prices[first if backward < 0.7 * onward else last], rest[0] if rest else None, True
    raise InputError(
        "it has no header, and its values do not show which is the price. "
        "Number the --price-column and --volume-column."
    )
