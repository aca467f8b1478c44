"""Which cells to score and which to choose.

The search is replayed from its start on the stored ACFs, and stops at the first that are missing. It never
looks past the replications it asks for, so a resumed or grown run decides exactly as a new one would.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from wismc_dist.calibration.search.evidence import TIE_CONFIDENCE, Evidence, MissingError, lowest
from wismc_dist.calibration.search.race import FIRST_HEAT, race, refined
from wismc_dist.calibration.search.walk import WarmStart, walk
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.chain.mape import Score


@dataclass(frozen=True)
class Selection:
    """Every scored cell, the chosen one, and those that a paired test cannot tell from the best."""

    scores: dict[Cell, Score]
    chosen: Cell
    ties: frozenset[Cell]
    dropped: frozenset[Cell]  # by a race, before they had all their replications
    finalists: dict[Cell, Score] = field(default_factory=dict)  # of a seasonal model's chains: their paths' scores
    walked: bool = False  # whether only part of the grid was tried


def selections_of(
    settings: Settings, series: str, evidence: Evidence, prefer: Cell | None, warm_start: WarmStart | None
) -> list[Selection]:
    """Search a series, or in a seasonal run each of its numbers of states.

    With a ``warm_start``, walk from its cells, and search the whole grid only if that ends much worse.
    """

    def searched(starts: Sequence[Cell]) -> list[Selection]:
        if settings.seasonal:
            return _search_each(settings, series, evidence, prefer, starts)
        return [search(settings, series, evidence, prefer, starts)]

    if warm_start:
        walked = searched(warm_start.cells)
        if not warm_start.is_lost(min(score.mape for selection in walked for score in selection.scores.values())):
            return walked
    return searched(())


def _search_each(
    settings: Settings, series: str, evidence: Evidence, prefer: Cell | None, starts: Sequence[Cell]
) -> list[Selection]:
    """Search each number of states on its own, or raise `MissingError` with all that must be simulated first."""
    selections, missing = [], dict[Cell, list[int]]()
    for states in sorted({cell.states for cell in settings.cells(series)}):
        try:
            selections.append(
                search(settings.model_copy(update={"states": (states,)}), series, evidence, prefer, starts)
            )
        except MissingError as error:
            missing.update(error.replications)
    if missing:
        raise MissingError(missing)
    return selections


def search(
    settings: Settings, series: str, evidence: Evidence, prefer: Cell | None = None, starts: Sequence[Cell] = ()
) -> Selection:
    """Choose a series' cell, or raise `MissingError` with what must be simulated first.

    The choice is the lowest MAPE, or ``prefer`` if that is among its ties. Given ``starts`` on the grid, it walks from
    those.
    """
    grid, full, racing = settings.cells(series), settings.replications, settings.search == "race"
    scores: dict[Cell, Score] = {}
    accepted: dict[Cell, Score] = {}
    states: set[int] = set()
    for _, cells in groupby(grid, lambda cell: None if settings.epsilon is None else cell.states):
        own = list(cells)
        if known := [cell for cell in starts if cell in own]:
            stage = walk(own, known, evidence, full)
        else:
            stage = race(own, evidence, FIRST_HEAT if racing else full, full, prefer)
        scores |= stage
        finishers = {cell: score for cell, score in stage.items() if len(score.left_out) == full}
        if accepted and accepted[lowest(accepted)].mape - finishers[lowest(finishers)].mape < (settings.epsilon or 0):
            break
        accepted |= finishers
        states |= {cell.states for cell in stage}
    if racing:
        accepted = refined(accepted, states, settings, evidence, prefer)
    scores, best = scores | accepted, lowest(accepted)
    dropped = frozenset(cell for cell, score in scores.items() if len(score.left_out) < full)
    ties = frozenset(
        cell for cell in scores.keys() - dropped if not scores[cell].beaten_by(scores[best], TIE_CONFIDENCE)
    )
    return Selection(
        scores=scores,
        chosen=prefer if prefer and prefer in ties else best,
        ties=ties,
        dropped=dropped,
        walked=any(cell in grid for cell in starts),
    )
