"""Adjusting bars for splits, so that all their prices and volumes are in the shares of the last bar."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wismc_dist.market.bars import RANGE_COLUMNS, Bars
from wismc_dist.market.lists.entries import symbol_key
from wismc_dist.market.lists.split_list import Split
from wismc_dist.model.arrays import Floats

_UNNAMED = "data"  # the symbol of a DataFrame that names none


def splits_of(symbol: str, splits: Iterable[Split] | None) -> tuple[Split, ...]:
    """Pick a symbol's own splits. Bars without a name may be those of any, since the prices must bear a split out."""
    return tuple(own for own in splits or () if symbol == _UNNAMED or symbol_key(own.symbol) == symbol_key(symbol))


def adjusted(bars: Bars, splits: Iterable[Split]) -> Bars:
    """Adjust for those of a symbol's splits that lie among its bars, and that its prices show.

    So bars that were adjusted before, by a vendor or by this function, stay as they are.
    """
    for split in splits:
        row = int(np.searchsorted(bars.clock, _midnight(split)))
        if not 0 < row < len(bars) or split.ratio == 1:
            continue
        name, move = f"{split_name(split.ratio)} split of {split.date}", bars.price[row] / bars.price[row - 1]
        if _shows(move, split.ratio):
            ratios = np.where(np.arange(len(bars)) < row, split.ratio, 1.0)
            bars = in_new_shares(bars, ratios).noting(f"Adjusted the prices and volumes before the {name} (--splits).")
        elif _shows(move, 1 / split.ratio):
            problem = f"The price moves {move - 1:+.0%} at the {name}, which is the wrong way, so it was not adjusted."
            bars = bars.noting(f"{problem} In --splits, a ratio is the new shares for one old.", warning=True)
        elif bars.symbol != _UNNAMED:
            bars = bars.noting(f"The prices do not show the {name}, so they were taken to be adjusted for it already.")
    return bars


def ratio_between(last: Bars, later: Bars, splits: Iterable[Split]) -> float:
    """Return how many shares of some adjusted ``later`` bars one share of the ``last`` known bar has become."""
    first = int(np.searchsorted(later.time, last.time[0]))
    between = [own.ratio for own in splits if len(later) and last.clock[0] < _midnight(own) <= later.clock[-1]]
    ratio = float(np.prod(between))
    return ratio if between and _shows(later.price[first] / last.price[0], ratio) else 1.0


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


def _shows(move: float, ratio: float) -> bool:
    """Whether a new price over the old one is nearer to what a split would make it than to 1."""
    return bool(abs(np.log(move * ratio)) < abs(np.log(move)))
