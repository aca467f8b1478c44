"""Shuffling a donor day, for all stocks alike.

The day is cut into parts, so that the open and the close keep their own ways, and each part is cut at random into blocks.
The blocks change places within their part, and half of them are mirrored. So a simulated day keeps what the stocks do
together within a block, and has a price path of its own.
"""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints

_BOUNDS = np.array([0, 0.12, 0.5, 0.9, 1])  # of the parts, as shares of the day
_BLOCKS = 2  # in a part
_EVEN = 0.5  # keeps a block from being a sliver


class Shuffle(NamedTuple):
    """For each ``[..., bar of the day]``: which of the donor's bars it takes, and whether as it is or mirrored."""

    bar: Ints
    sign: Ints  # 1 or -1


def draw_numbers(days: int, random: np.random.Generator) -> Floats:
    """Draw the uniform numbers ``[day; cut, place or coin; part; block]`` that decide some days' shuffles."""
    return random.random((days, 3, len(_BOUNDS) - 1, _BLOCKS))


def shuffled(numbers: Floats, width: int) -> Shuffle:
    """Shuffle days of ``width`` bars, given what `draw_numbers` drew for them."""
    cuts, places, coins = np.moveaxis(numbers, -3, 0)
    bounds = np.rint(width * _BOUNDS).astype(np.int32)[:, None]
    shares = (_EVEN - np.log1p(-cuts)).cumsum(axis=-1)
    ends = np.rint(np.diff(bounds, axis=0) * shares / shares[..., -1:]).astype(np.int32)
    lengths = np.diff(ends, prepend=0)
    starts = bounds[:-1] + ends - lengths

    # Each block gives its place to the next in a random ring, so that none stays where it was.
    ring = places.argsort(axis=-1)
    order = np.empty_like(ring)
    np.put_along_axis(order, ring, np.roll(ring, 1, axis=-1), axis=-1)
    starts, lengths = (np.take_along_axis(values, order, axis=-1).ravel() for values in (starts, lengths))
    shifts = starts - (lengths.cumsum() - lengths) % width

    signs = np.where(coins < 0.5, -1, 1).astype(np.int8)
    signs[..., 0, :] = signs[..., 0, :1]  # the opening answers the night, which takes this sign too
    shape = *numbers.shape[:-3], width
    return Shuffle(shifts.repeat(lengths).reshape(shape) + np.arange(width), signs.ravel().repeat(lengths).reshape(shape))
