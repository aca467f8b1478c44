"""The search on paths: a heat picks the entrants of a final, which refines their decays and settles the choice.

A path's ACF rests on its few wildest spells, so one cell's MAPE varies by points from one set of paths to the next.
Most of the work therefore goes to the few cells that could win.
"""

from collections.abc import Iterable, Iterator

from wismc_dist.calibration.search.evidence import TIE_CONFIDENCE, Evidence, lowest
from wismc_dist.calibration.search.race import FIRST_HEAT, midway
from wismc_dist.jobs.settings import Cell, Settings
from wismc_dist.model.chain.mape import Score

_SHARE, _FEWEST_ENTRANTS = 8, 10
_REFINED = 3, 1  # the leaders whose decay is refined: to half a step of the grid, and then to a quarter
_LONGEST, _MOST_REPLICATIONS = 8, 256  # a final may use so many times the job's replications, up to so many
_RIVALS = 4, 3, 2  # the most cells that go on to each doubling of the replications
_TRIFLE = 0.5  # points of MAPE: a rival that cannot be better by this much is out
_WORTH_A_MOVE = 1.0  # points of MAPE


def heat(evidence: Evidence, cells: list[Cell], full: int) -> dict[Cell, Score]:
    """Score all cells on an eighth of the replications, and the best eighth of them on all."""
    first = max(full // _SHARE, FIRST_HEAT)
    if len(cells) <= _FEWEST_ENTRANTS or first >= full:
        return evidence.scores(cells, full)
    scores = evidence.scores(cells, first)
    return scores | evidence.scores(_leaders(scores, max(len(cells) // _SHARE, _FEWEST_ENTRANTS)), full)


def final(
    entrants: dict[Cell, Score], settings: Settings, evidence: Evidence, prefer: Cell | None
) -> tuple[Cell, Cell]:
    """Return the winner and the choice, which is ``prefer`` unless that is clearly worse."""
    scores = entrants | evidence.scores(filter(None, [prefer]), settings.replications)
    for count in _REFINED:
        between = [cell for leader in _leaders(scores, count) for cell in _beside(leader, scores, settings)]
        scores |= evidence.scores(between, settings.replications)

    replications, most = settings.replications, min(_LONGEST * settings.replications, _MOST_REPLICATIONS)
    for count in _RIVALS:
        leader = scores[lowest(scores)]
        rivals = {
            cell: score for cell, score in scores.items() if not score.beaten_by(leader, TIE_CONFIDENCE, -_TRIFLE)
        }
        going_on = _leaders({**rivals, lowest(scores): leader}, count, prefer)
        if len(going_on) == 1 or 2 * replications > most:
            break
        replications *= 2
        scores = evidence.scores(going_on, replications)

    winner = lowest(scores)
    stays = prefer and not scores[prefer].beaten_by(scores[winner], TIE_CONFIDENCE, _WORTH_A_MOVE)
    return winner, prefer if prefer and stays else winner


def _leaders(scores: dict[Cell, Score], count: int, spared: Cell | None = None) -> list[Cell]:
    best = sorted(scores, key=lambda cell: (scores[cell].mape, cell))[:count]
    return sorted({*best, *filter(None, [spared])})


def _beside(leader: Cell, tried: Iterable[Cell], settings: Settings) -> Iterator[Cell]:
    """Yield the cells halfway from a leader to the decays next to it, among those of the grid and of its own row."""
    in_row = {cell.decay for cell in tried if cell._replace(decay=leader.decay) == leader}
    return (leader._replace(decay=decay) for decay in midway(leader.decay, {*settings.decay, *in_row}))
