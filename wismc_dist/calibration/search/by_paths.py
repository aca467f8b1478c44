"""Choosing a cell by the paths that it simulates.

As in `selection`, the search is replayed from its start. The heat runs on stored replications, and the final on ones
that are simulated as it goes, since it has few cells and many rounds.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from wismc_dist.calibration.search.evidence import TIE_CONFIDENCE, Evidence, MissingError
from wismc_dist.calibration.search.final import final, heat
from wismc_dist.calibration.search.race import is_within
from wismc_dist.calibration.search.selection import Selection
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.chain.mape import Score


def select_by_paths(settings: Settings, series: str, evidence: Evidence, prefer: Cell | None) -> Selection:
    """Choose a series' cell, or raise `MissingError` with what the workers must simulate first."""
    groups = groupby(settings.cells(series), lambda cell: None if settings.epsilon is None else cell.states)
    stages = _entrants((list(cells) for _, cells in groups), settings, replace(evidence, simulate=None))
    winners: list[Cell] = []
    choices: list[Cell] = []
    for stage in stages:
        entrants = {cell: score for cell, score in stage.items() if len(score.left_out) == settings.replications}
        own = prefer if prefer and is_within(prefer, {cell.states for cell in stage}, settings) else None
        winner, choice = final(entrants, settings, evidence, own)
        if winners and evidence.latest(winners[-1]).mape - evidence.latest(winner).mape < (settings.epsilon or 0):
            break
        winners.append(winner)
        choices.append(choice)

    scores = {cell: evidence.latest(cell) for cell in evidence.scored}
    dropped = frozenset(cell for cell, score in scores.items() if len(score.left_out) < settings.replications)
    ties = {cell for cell in scores.keys() - dropped if _ties(cell, winners[-1], evidence)}
    chosen = prefer if prefer and prefer in {*choices[-1:], *ties} else winners[-1]
    return Selection(scores=scores, chosen=chosen, ties=frozenset({*ties, chosen}), dropped=dropped)


def _entrants(groups: Iterable[list[Cell]], settings: Settings, stored: Evidence) -> list[dict[Cell, Score]]:
    """Score each group of cells, or raise `MissingError` with the next round of them all."""
    score = heat if settings.search == "race" else Evidence.scores
    stages, missing = [], dict[Cell, list[int]]()
    for cells in groups:
        try:
            stages.append(score(stored, cells, settings.replications))
        except MissingError as error:
            missing.update(error.replications)
    if missing:
        raise MissingError(missing)
    return stages


def _ties(cell: Cell, winner: Cell, evidence: Evidence) -> bool:
    """Whether the replications that two cells have in common cannot tell them apart."""
    scores = evidence.scores({cell, winner}, min(evidence.scored[cell], evidence.scored[winner]))
    return not scores[cell].beaten_by(scores[winner], TIE_CONFIDENCE)
