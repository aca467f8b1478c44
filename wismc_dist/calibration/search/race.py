"""The race: drop beaten cells after a few replications, then refine the decay around the best."""

from wismc_dist.calibration.search.evidence import TIE_CONFIDENCE, Evidence, lowest
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.chain.mape import Score

FIRST_HEAT = 4  # replications, which double in each later heat
_REFINEMENTS = 2


def race(cells: list[Cell], evidence: Evidence, first: int, full: int, spared: Cell | None) -> dict[Cell, Score]:
    """Score cells in heats, dropping those that the leader has beaten. With one heat this is the plain grid."""
    heat = evidence.scores(cells, min(first, full))
    if first >= full:
        return heat
    leader = heat[lowest(heat)]
    survivors = [cell for cell in cells if cell == spared or not heat[cell].beaten_by(leader, TIE_CONFIDENCE)]
    return heat | race(survivors, evidence, 2 * first, full, spared)


def refined(
    scores: dict[Cell, Score], states: set[int], settings: Settings, evidence: Evidence, prefer: Cell | None
) -> dict[Cell, Score]:
    """Try the decays halfway from the best cell to its neighbours, twice over, and a preferred cell off the grid."""
    decays = set(settings.decay)
    for _ in range(_REFINEMENTS):
        best = lowest(scores)
        between = midway(best.decay, decays)
        scores = scores | evidence.scores((best._replace(decay=decay) for decay in between), settings.replications)
        decays |= between
    if prefer and prefer.decay not in settings.decay and is_within(prefer, states, settings):
        scores |= evidence.scores([prefer], settings.replications)
    return scores


def midway(decay: float, decays: set[float]) -> set[float]:
    """Return the decays that lie halfway from one to those on either side of it."""
    below = max((other for other in decays if other < decay), default=decay)
    above = min((other for other in decays if other > decay), default=decay)
    return {round((decay + other) / 2, 10) for other in (below, above)} - decays


def is_within(cell: Cell, states: set[int], settings: Settings) -> bool:
    """Whether a cell lies on the grid, or between two of its decays."""
    is_on_a_row = cell.levels in settings.levels and cell.states in states
    return is_on_a_row and min(settings.decay) <= cell.decay <= max(settings.decay)
