"""Shuffling a donor day, for all stocks alike.

Each third of the day is cut in two at random. The two blocks change places, and each is mirrored half of the time. So a
simulated day keeps what the stocks do together within a block, and has a price path of its own. Shorter blocks lose the
market's momentum over half an hour.

The day's first and last moments stay in their places, since they answer the night and the closing auction.
"""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints

_BOUNDS = np.array([0.01, 1 / 3, 2 / 3, 0.997])  # of the parts, as shares of the day
_PARTS = len(_BOUNDS) - 1
_AGAINST = 0.2  # the chance that a later block is mirrored otherwise than the first part
_SHORTEST = 0.2  # of a block, as a share of its part


class Shuffle(NamedTuple):
    """For each ``[..., bar of the day]``: which of the donor's bars it takes, and whether as it is or mirrored."""

    bar: Ints
    sign: Ints  # 1 or -1


def draw_numbers(days: int, random: np.random.Generator) -> Floats:
    """Draw the uniform numbers that decide some days' shuffles: for each part, its cut and a coin for each block."""
    return random.random((days, _PARTS, 3))


def shuffled(numbers: Floats, width: int) -> Shuffle:
    """Shuffle days of ``width`` bars, given what `draw_numbers` drew for them."""
    bounds, days = np.rint(width * _BOUNDS).astype(np.int32), numbers.shape[:-2]
    earlier = np.rint(np.diff(bounds) * (_SHORTEST + (1 - 2 * _SHORTEST) * numbers[..., 0])).astype(np.int32)
    later = np.diff(bounds) - earlier
    coins = numbers[..., 1:]
    signs = np.where(coins < _AGAINST, -1, 1).astype(np.int8)
    signs[..., 0, :] = 1  # the first part is mirrored as a whole, with the night before it
    signs[coins[..., 0, 0] < 0.5] *= -1

    def in_order(first: Ints | int, blocks: Ints, last: Ints | int) -> Ints:
        """List a figure of each day's first moments, of its blocks, and of its last moments."""
        ends = (np.broadcast_to(np.asarray(own, blocks.dtype), days)[..., None] for own in (first, last))
        return np.concatenate([next(ends), blocks.reshape(*days, -1), next(ends)], axis=-1).ravel()

    lengths = in_order(bounds[0], np.stack([later, earlier], axis=-1), width - bounds[-1])
    shifts = in_order(0, np.stack([earlier, -later], axis=-1), 0)
    of_blocks = in_order(signs[..., 0, 0], signs, signs[..., -1, -1])
    bars: Ints = shifts.repeat(lengths).reshape(*days, width)
    bars += np.arange(width, dtype=np.int32)
    return Shuffle(bar=bars, sign=of_blocks.repeat(lengths).reshape(*days, width))
