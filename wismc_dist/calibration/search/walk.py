"""The walk: begin at the last fit's best cells, and move on while a neighbour wins."""

from collections.abc import Iterator
from typing import NamedTuple

from wismc_dist.calibration.search.evidence import Evidence, lowest
from wismc_dist.jobs.settings import Cell
from wismc_dist.model.chain.mape import Score
from wismc_dist.runs.series_fit import SeriesFit

_MOST_KEPT = 3  # of the last fit's cells, besides its choice
_RISE, _POINTS = 1.25, 1.0  # if the MAPE rises by this factor and by these points, search the whole grid


class WarmStart(NamedTuple):
    """What a search leaves for the next: its best cells, and the lowest MAPE."""

    cells: tuple[Cell, ...]
    mape: float

    @classmethod
    def of(cls, fit: SeriesFit) -> "WarmStart":
        """Keep a stored fit's choice, the best cell of each number of states, and then the next best cells.

        A search on paths leaves only its choice, with the MAPE that this had when it was last searched for.
        """
        if fit.result.score == "paths":
            return cls(cells=(fit.cell,), mape=fit.mape_when_chosen or fit.result.mape)
        ranked = sorted((row for row in fit.grid if row.status != "dropped"), key=lambda row: row.mape)
        best_by_states = {row.states: row.cell for row in reversed(ranked)}
        cells = {fit.cell, *best_by_states.values(), *(row.cell for row in ranked[:_MOST_KEPT])}
        return cls(cells=tuple(sorted(cells)), mape=ranked[0].mape)

    def is_lost(self, mape: float) -> bool:
        """Whether a walk ended so much higher that the best cell may now lie elsewhere."""
        return mape > max(_RISE * self.mape, self.mape + _POINTS)


def walk(grid: list[Cell], starts: list[Cell], evidence: Evidence, replications: int) -> dict[Cell, Score]:
    """Score some cells, and then the neighbours of the best, until the best has no neighbour left to try."""
    scores = evidence.scores(starts, replications)
    while untried := [cell for cell in _neighbours(lowest(scores), grid) if cell not in scores]:
        scores |= evidence.scores(untried, replications)
    return scores


def _neighbours(cell: Cell, grid: list[Cell]) -> Iterator[Cell]:
    for axis, values in zip(Cell._fields, zip(*grid, strict=True), strict=True):
        at = (ordered := sorted(set(values))).index(getattr(cell, axis))
        yield from (cell._replace(**{axis: value}) for value in ordered[max(at - 1, 0) : at + 2])
