"""How well a fitted chain forecasts the next bar's state, on bars that it has not seen."""

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain, carried_over, without_index
from wismc_dist.model.chain.states import entries_of

_PRIOR_BARS = 10


def log_scores(model: Chain, series: Floats, first: int) -> tuple[Floats, Floats]:
    """Return the log chance of each state from bar ``first`` on, under the model and under the plain semi-Markov chain.

    A raw count would give an unseen move no chance at all. So the model's law is shrunk toward the plain chain's,
    and that toward a Markov chain's, each by the weight of ten bars.
    """
    fitted, states = model.indexed.data.path.astype(np.int64), len(model.states)
    moves = np.bincount(fitted[:-1] * states + fitted[1:], minlength=states**2).reshape(states, states) + 0.5
    path = model.states.assign(series)
    chance = (moves / moves.sum(axis=1, keepdims=True))[path[first - 1 : -1], path[first:]]
    entries, ages = (before[first - 1 : -1] for before in entries_of(path))
    scores = []
    for chain in without_index(model), model:
        kernel, rows = chain.kernel, carried_over(chain, series).cells[entries]
        seen = ages <= kernel.longest[rows]
        nodes = kernel.first[rows] + np.where(seen, ages - 1, 0)
        hits, totals = kernel.counts[nodes, path[first:]] * seen, kernel.counts.sum(axis=1)[nodes] * seen
        chance = (hits + _PRIOR_BARS * chance) / (totals + _PRIOR_BARS)
        scores.append(np.log(chance))
    return scores[1], scores[0]
