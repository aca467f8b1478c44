"""The options that override what the reader would guess."""

from wismc_dist.market.shaping import Shaping


class Reading(Shaping):
    """How to read market files."""
