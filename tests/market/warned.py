"""The warnings that a user would get about some bars."""

from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.sessions.shaping import Shaping, shape


def warnings_of(bars, **options):
    shaping = Shaping(**options)
    return " ".join(note.text for note in screened_series(shape(bars, shaping), shaping).notes if note.warning)
