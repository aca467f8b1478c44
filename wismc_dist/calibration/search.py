"""Which cells to score and which to choose.

The search is replayed from its start on the stored ACFs, and stops at the first that are missing. It never
looks past the replications it asks for, so a resumed or grown run decides exactly as a new one would.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from wismc_dist.calibration.settings import Cell, Settings
from wismc_dist.model.arrays import Floats
from wismc_dist.model.score import Score, Target

TIE_CONFIDENCE = 0.975
_FIRST_HEAT = 4  # replications, which double in each later heat
_REFINEMENTS = 2


class MissingError(Exception):
    """The search needs replications that are not stored yet."""

    def __init__(self, replications: dict[Cell, list[int]]) -> None:
        self.replications = replications


@dataclass(frozen=True)
class Evidence:
    """The stored ACF of each cell and replication, and the real ACF for each number of states."""

    acfs: Mapping[Cell, Mapping[int, Floats]]
    targets: Mapping[int, Target]

    def scores(self, cells: Iterable[Cell], replications: int) -> dict[Cell, Score]:
        """Score cells on their first replications, or raise `MissingError`."""
        wanted = range(replications)
        stored = {cell: self.acfs.get(cell, {}) for cell in cells}
        missing = {cell: gaps for cell, rows in stored.items() if (gaps := [at for at in wanted if at not in rows])}
        if missing:
            raise MissingError(missing)
        return {
            cell: Score.of(np.array([rows[at] for at in wanted]), self.targets[cell.states])
            for cell, rows in stored.items()
        }


@dataclass(frozen=True)
class Selection:
    """Every scored cell, the chosen one, and those that a paired test cannot tell from the best."""

    scores: dict[Cell, Score]
    chosen: Cell
    ties: frozenset[Cell]
    dropped: frozenset[Cell]  # by a race, before they had all their replications


def search(settings: Settings, series: str, evidence: Evidence, prefer: Cell | None = None) -> Selection:
    """Choose a series' cell, or raise `MissingError` with what must be simulated first.

    The choice is the lowest MAPE, or ``prefer`` if that is among its ties.
    """
    grid, full, racing = settings.cells(series), settings.replications, settings.search == "race"
    scores: dict[Cell, Score] = {}
    accepted: dict[Cell, Score] = {}
    states: set[int] = set()
    for _, cells in groupby(grid, lambda cell: None if settings.epsilon is None else cell.states):
        stage = _race(list(cells), evidence, _FIRST_HEAT if racing else full, full, prefer)
        scores |= stage
        finishers = {cell: score for cell, score in stage.items() if len(score.left_out) == full}
        if accepted and accepted[_lowest(accepted)].mape - finishers[_lowest(finishers)].mape < (settings.epsilon or 0):
            break
        accepted |= finishers
        states |= {cell.states for cell in stage}
    if racing:
        accepted = _refined(accepted, states, settings, evidence, prefer)
    scores, best = scores | accepted, _lowest(accepted)
    dropped = frozenset(cell for cell, score in scores.items() if len(score.left_out) < full)
    ties = frozenset(
        cell for cell in scores.keys() - dropped if not scores[cell].beaten_by(scores[best], TIE_CONFIDENCE)
    )
    return Selection(scores, prefer if prefer and prefer in ties else best, ties, dropped)


def _race(cells: list[Cell], evidence: Evidence, first: int, full: int, spared: Cell | None) -> dict[Cell, Score]:
    """Score cells in heats, dropping those that the leader has beaten. With one heat this is the plain grid."""
    heat = evidence.scores(cells, min(first, full))
    if first >= full:
        return heat
    leader = heat[_lowest(heat)]
    survivors = [cell for cell in cells if cell == spared or not heat[cell].beaten_by(leader, TIE_CONFIDENCE)]
    return heat | _race(survivors, evidence, 2 * first, full, spared)


def _refined(
    scores: dict[Cell, Score], states: set[int], settings: Settings, evidence: Evidence, prefer: Cell | None
) -> dict[Cell, Score]:
    """Try the decays halfway from the best cell to its neighbours, twice over, and a preferred cell off the grid."""
    decays = set(settings.decay)
    for _ in range(_REFINEMENTS):
        best = _lowest(scores)
        below = max((decay for decay in decays if decay < best.decay), default=best.decay)
        above = min((decay for decay in decays if decay > best.decay), default=best.decay)
        between = {round((best.decay + other) / 2, 10) for other in (below, above)} - decays
        scores = scores | evidence.scores((best._replace(decay=decay) for decay in between), settings.replications)
        decays |= between
    on_a_row = prefer and prefer.levels in settings.levels and prefer.states in states
    if prefer and on_a_row and min(decays) < prefer.decay < max(decays):
        scores |= evidence.scores([prefer], settings.replications)
    return scores


def _lowest(scores: Mapping[Cell, Score]) -> Cell:
    """Return the cell with the lowest MAPE; among equals, the one with the fewest states."""
    return min(scores, key=lambda cell: (scores[cell].mape, cell))
