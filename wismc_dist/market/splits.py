"""Adjusting bars for splits, so that all their prices and volumes are in the shares of the last bar."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.market.bars import DAY, RANGE_COLUMNS, Adjustment, Bars
from wismc_dist.market.lists.entries import symbol_key
from wismc_dist.market.lists.split_list import Split
from wismc_dist.model.arrays import Flags, Floats
from wismc_dist.model.seasons.adjusting import SPLIT

_UNNAMED = "data"  # the symbol of a DataFrame that names none
_TOLERANCE = 0.075  # of a ratio's log: room for the night's own move
_LATEST = 10 * DAY  # after its listed date, that a split may show


def splits_of(symbol: str, splits: Iterable[Split] | None) -> tuple[Split, ...]:
    """Pick a symbol's own splits. Bars that have no name take those of a list with one symbol."""
    listed = tuple(splits or ())
    if symbol != _UNNAMED:
        return tuple(own for own in listed if symbol_key(own.symbol) == symbol_key(symbol))
    if len({symbol_key(own.symbol) for own in listed}) > 1:
        raise InputError("The bars name no symbol, and --splits lists several. Name theirs with --symbol.")
    return listed


def unsettled(splits: Iterable[Split], first: Bars, last: Bars) -> list[Split]:
    """List the splits between the start of some bars and the end of others, but those that these are adjusted for."""
    settled = {own.date for own in last.adjustments}
    start, end = first.take(slice(1)).clock[0], last.take(slice(-1, None)).clock[0]
    return [own for own in splits if start < _midnight(own) <= end and own.date not in settled]


def adjusted(bars: Bars, splits: Iterable[Split]) -> Bars:
    """Adjust for those of a symbol's splits that lie among its bars, unless a vendor has done so already."""
    for split in unsettled(splits, bars, bars):
        name = f"{split_name(split.ratio)} split of {split.symbol} on {split.date}"
        listed = int(np.searchsorted(bars.clock, _midnight(split)))
        row = _first_in_new_shares(bars, split, listed)
        move = bars.price[listed] / bars.price[listed - 1]
        if row == listed:
            bars = bars.noting(f"Adjusted the prices and volumes before the {name} (--splits).")
        elif row:
            shown = f"The {name} shows at {bars.stamp(row)} instead, so the bars before that were adjusted."
            bars = bars.noting(f"{shown} Check the date, unless the bars from then on came adjusted.", warning=True)
        elif is_near(move, 1 / split.ratio):
            problem = f"The price moves {move - 1:+.0%} at the {name}, which is the wrong way, so it was not adjusted."
            bars = bars.noting(f"{problem} In --splits, a ratio is the new shares for one old.", warning=True)
            continue
        else:
            bars = bars.noting(f"The prices do not show the {name}, so they were taken to be adjusted for it already.")
        adjustment = Adjustment(split.date, int(bars.time[row or listed]), split.ratio if row else 1.0)
        bars = in_new_shares(bars, np.where(bars.time < adjustment.time, adjustment.ratio, 1.0))
        bars = replace(bars, adjustments=(*bars.adjustments, adjustment))
    return bars


def unadjusted(bars: Bars) -> Bars:
    """Undo `adjusted`."""
    for _, time, ratio in bars.adjustments:
        bars = in_new_shares(bars, np.where(bars.time < time, 1 / ratio, 1.0))
    return replace(bars, adjustments=())


def with_applied(splits: Iterable[Split], bars: Bars) -> list[Split]:
    """Add to some splits those that some bars were adjusted for."""
    applied = {own.date: Split(bars.symbol, own.date, own.ratio) for own in bars.adjustments if own.ratio != 1}
    return list((applied | {own.date: own for own in splits}).values())


def in_new_shares(bars: Bars, ratio: float | Floats) -> Bars:
    """Divide the prices by a ratio, and multiply the volume by it."""
    prices = {name: values / ratio for name, values in bars.columns.items() if name in ("price", *RANGE_COLUMNS)}
    return replace(bars, **prices, volume=None if bars.volume is None else bars.volume * ratio)


def split_name(ratio: float) -> str:
    """Write a ratio as "4-for-1", "3-for-2" or "1-for-10"."""
    larger = max(ratio, 1 / ratio)
    more, fewer = ("3", "2") if np.isclose(larger, 1.5) else (f"{larger:.4g}", "1")
    return f"{more}-for-{fewer}" if ratio > 1 else f"{fewer}-for-{more}"


def _midnight(split: Split) -> int:
    return int(np.datetime64(split.date, "D").astype("M8[ns]").astype(np.int64))


def _first_in_new_shares(bars: Bars, split: Split, listed: int) -> int | None:
    """Find where the prices show a split: at its ``listed`` row, or else at the nearest jump of just its size.

    A vendor's file of the last few days may come adjusted, which moves the jump to that file's first day.
    """
    moves = bars.price[1:] / bars.price[:-1]
    if abs(np.log(moves[listed - 1] * split.ratio)) < abs(np.log(moves[listed - 1])):
        return listed
    rows = np.flatnonzero(is_near(moves, split.ratio) & (bars.time[1:] < bars.time[listed] + _LATEST)) + 1
    if abs(np.log(split.ratio)) < SPLIT or not len(rows):  # a smaller move is too often a real one
        return None
    return int(rows[np.abs(rows - listed).argmin()])


def is_near(move: float | Floats, ratio: float) -> Flags:
    """Mark the new prices over old ones that are what a split would make them, give or take a night's move."""
    return np.asarray(np.abs(np.log(move * ratio)) < _TOLERANCE * abs(np.log(ratio)))
