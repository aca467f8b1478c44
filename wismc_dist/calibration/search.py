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


def search(settings: Settings, series: str, evidence: Evidence, prefer: Cell | None = None) -> Selection:
    """Choose a series' cell, or raise `MissingError` with what must be simulated first.

    The choice is the lowest MAPE, or ``prefer`` if that is among its ties.
    """
    grid = settings.cells(series)
    scores: dict[Cell, Score] = {}
    best = None
    for _, cells in groupby(grid, lambda cell: None if settings.epsilon is None else cell.states):
        stage = evidence.scores(cells, settings.replications)
        scores |= stage
        leader = _lowest(stage)
        if best and scores[best].mape - stage[leader].mape < (settings.epsilon or 0):
            break
        best = leader
    assert best is not None
    ties = frozenset(cell for cell, score in scores.items() if not score.beaten_by(scores[best], TIE_CONFIDENCE))
    return Selection(scores, prefer if prefer and prefer in ties else best, ties)


def _lowest(scores: Mapping[Cell, Score]) -> Cell:
    """Return the cell with the lowest MAPE; among equals, the one with the fewest states."""
    return min(scores, key=lambda cell: (scores[cell].mape, cell))
