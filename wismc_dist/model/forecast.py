"""How well a fitted chain forecasts the next bar's state, on bars that it has not seen."""

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.margin import history_of
from wismc_dist.model.reversion import Reversion
from wismc_dist.model.wismc import Wismc, carried_over, without_index

_PRIOR_BARS = 10


def log_scores(model: Wismc, series: Floats, first: int) -> tuple[Floats, Floats]:
    """Return the log chance of each state from bar ``first`` on, under the model and under the plain semi-Markov chain.

    A raw count would give an unseen move no chance at all. So the model's law is shrunk toward the plain chain's,
    and that toward a Markov chain's, each by the weight of ten bars.
    """
    fitted, states = model._indexed.data.path.astype(np.int64), len(model.states)
    moves = np.bincount(fitted[:-1] * states + fitted[1:], minlength=states**2).reshape(states, states) + 0.5
    path = model.states.assign(series)
    chance = (moves / moves.sum(axis=1, keepdims=True))[path[first - 1 : -1], path[first:]]
    scores = []
    for chain in without_index(model), model:
        kernel, before = chain.kernel, history_of(carried_over(chain, series), Reversion())
        rows, ages = before.row[first - 1 : -1], before.age[first - 1 : -1]
        seen = ages <= kernel.longest[rows]
        nodes = kernel.first[rows] + np.where(seen, ages - 1, 0)
        hits, totals = kernel.counts[nodes, path[first:]] * seen, kernel.counts.sum(axis=1)[nodes] * seen
        chance = (hits + _PRIOR_BARS * chance) / (totals + _PRIOR_BARS)
        scores.append(np.log(chance))
    return scores[1], scores[0]
