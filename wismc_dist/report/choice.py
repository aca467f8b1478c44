"""Why a search chose a cell that has not its lowest MAPE. The stored grid and finalists are enough to tell."""

from collections.abc import Sequence
from typing import NamedTuple

from wismc_dist.runs.series_fit import GridRow, ScoredCell, SeriesFit

_KEPT = "The chosen cell is that of an earlier fit, which is kept until a paired test finds another clearly better."


class PassedOver(NamedTuple):
    """The cell with the lowest MAPE, and why another was chosen."""

    lowest: GridRow
    label: str  # for the chosen cell, in a legend
    reason: str


def passed_over(fit: SeriesFit) -> PassedOver | None:
    """Explain the choice, unless no cell has a lower MAPE than the chosen one."""
    lowest, chosen = min(fit.grid, key=lambda row: row.mape), fit.result
    if lowest.mape >= chosen.mape_grid:
        return None
    if chosen.score == "paths":
        return _in_a_final(fit, lowest)
    finishers = [row for row in fit.grid if row.status != "dropped"]
    contenders = fit.finalists or finishers
    epsilon = fit.settings.get("epsilon")
    eligible = _before_the_stop(contenders, epsilon)
    most_states = max(row.states for row in eligible)
    winner = min(eligible, key=lambda row: (row.mape, row.cell))

    if lowest.status == "dropped":
        label = "chosen in a race"
        reason = f"The race dropped it, so its figure rests on only {lowest.replications} replications."
    elif lowest.states > most_states:
        label = "chosen by epsilon"
        reason = (
            f"The search stopped at {most_states} states, because the next number of states did not lower the MAPE"
            f"{' of the paths' if fit.finalists else ''} by --epsilon, which is {epsilon:g}."
        )
    elif fit.finalists and lowest.states != winner.states:
        (rival,) = (row for row in fit.finalists if row.states == lowest.states)
        label = "chosen by its paths"
        reason = (
            f"A seasonal run chooses the number of states by the MAPE of whole paths, which is {winner.mape:.2f}% "
            f"with {winner.states} states and {rival.mape:.2f}% with {rival.states}."
        )
    else:
        return PassedOver(lowest, "kept from an earlier fit", _KEPT)
    return PassedOver(lowest, label, reason if winner.cell == fit.cell else f"{reason} {_KEPT}")


def _in_a_final(fit: SeriesFit, lowest: GridRow) -> PassedOver:
    (chosen,) = (row for row in fit.grid if row.status == "best")
    if lowest.states > chosen.states and (epsilon := fit.settings.get("epsilon")) is not None:
        reason = (
            f"The search stops adding states once they lower the MAPE by less than --epsilon, which is {epsilon:g}."
        )
        return PassedOver(lowest, "chosen by epsilon", reason)
    if lowest.replications < chosen.replications:
        reason = (
            f"It left the race after {lowest.replications} paths, on which other cells had done better. "
            f"The chosen cell's figure rests on {chosen.replications}."
        )
        return PassedOver(lowest, "chosen in a race", reason)
    return PassedOver(lowest, "kept from an earlier fit", _KEPT)


def _before_the_stop(scored: Sequence[ScoredCell], epsilon: float | None) -> Sequence[ScoredCell]:
    """Leave out the last number of states, if it gained less than ``epsilon`` and so ended the search."""
    last = max(row.states for row in scored)
    earlier = [row for row in scored if row.states < last]
    if epsilon is None or not earlier:
        return scored
    gain = min(row.mape for row in earlier) - min(row.mape for row in scored if row.states == last)
    return earlier if gain < epsilon else scored
