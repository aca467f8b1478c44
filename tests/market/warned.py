"""The warnings that a user would get about some bars."""

from wismc_dist.market.shaping import Shaping, shape, shaped_series


def warnings_of(bars, **options):
    shaping = Shaping(**options)
    return " ".join(note.text for note in shaped_series(shape(bars, shaping), shaping).notes if note.warning)
