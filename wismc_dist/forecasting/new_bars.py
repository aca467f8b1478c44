"""Letting a user's new bars in: they must be this symbol's, of the model's kind, and agree with the known ones."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.forecasting.tracker import Data, Tracker
from wismc_dist.market.bar_names import stands_for
from wismc_dist.market.bars import Bars
from wismc_dist.market.continuation import adjusted_together, check_overlap, joined, shaped_like
from wismc_dist.market.lists.split_list import Split
from wismc_dist.market.returns import Returns
from wismc_dist.market.splits import splits_of, unsettled


class Followed(NamedTuple):
    """A tracker that knows some new bars."""

    tracker: Tracker
    bars: Data  # in the model's own shape
    warnings: list[str]


def follow(tracker: Tracker, new: Data, splits: Iterable[Split] | None) -> Followed:
    """Check new bars, adjust them and the known ones for any splits, and follow them."""
    with _naming(new):
        if isinstance(new, Bars) and isinstance(tracker.last, Bars):
            tracker, new = _in_same_shares(tracker, _shaped(tracker, new), splits_of(tracker.model.symbol, splits))
        else:
            new = _as_returns(tracker, new)
        if len(new) and new.time[0] <= tracker.last.time[0]:
            check_overlap(new, tracker.known(int(new.time[0])))
    tracker, warnings = tracker.updated(new)
    return Followed(tracker, new, warnings)


def _shaped(tracker: Tracker, new: Bars) -> Bars:
    own, symbol = tracker.model.trading_days, tracker.model.symbol
    if not stands_for(new, symbol):
        raise InputError(
            f"These are bars of {new.symbol}, and the model is of {symbol}. If they are {symbol}'s after all, "
            "name the file after it, or give it a symbol column."
        )
    return shaped_like(new, own.bars, own.shaping)


def _in_same_shares(tracker: Tracker, new: Bars, splits: Sequence[Split]) -> tuple[Tracker, Bars]:
    """Put a model, its later bars and some new ones into the shares of the last of them."""
    own, last = tracker.model.trading_days.bars, tracker.last
    assert isinstance(last, Bars)
    if not len(new):
        return tracker, new
    repeats_old_shares = any(new.time[0] < adjustment.time for adjustment in last.adjustments)
    if not (repeats_old_shares or new.adjustments or (splits and unsettled(splits, own, joined([last, new])))):
        return tracker, replace(new, adjustments=last.adjustments)

    known = tracker.known()
    assert isinstance(known, Bars)
    known, new = adjusted_together(known, new, splits)
    ratios = own.price / known.price[: len(own)]
    if not np.allclose(ratios, ratios[0]):
        raise InputError(
            f"--splits changes the bars on which {own.symbol} was fitted, up to {own.stamp(-1)}. Fit it again with "
            "that list."
        )
    model = tracker.model.in_new_shares(float(ratios[0]), known.adjustments)
    return Tracker.of(model).updated(known)[0], new


def _as_returns(tracker: Tracker, new: Data) -> Returns:
    own = tracker.model.bars
    if not isinstance(own, Returns) or not isinstance(new, Returns):
        kind = "bare returns" if isinstance(own, Returns) else "bars, with times and prices"
        raise InputError(f"The model was fitted to {kind}. Give the new data in the same way.")
    if not own.dated:
        return replace(own, time=tracker.last.time[0] + 1 + np.arange(len(new)), value=new.value)
    if not new.dated or (new.zone is None) != (own.zone is None):
        causes = [note.text for note in new.notes if note.warning]
        unlike = "The model's returns have times. Give a Series whose index is like theirs."
        raise InputError(" ".join([unlike, *causes]))
    return new


@contextmanager
def _naming(new: Data) -> Iterator[None]:
    """Have a refusal of some bars name their file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{new.origin}: {error}" if isinstance(new, Bars) else str(error)) from None
