"""The indexed semi-Markov kernel, held as the law of the next bar at each age of a sojourn."""

from dataclasses import dataclass

import numpy as np

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.chain.states import Sojourns


def nearest_seen(seen: Flags) -> Ints:
    """For each cell of a ``[state, level]`` table, the flat position of its state's nearest seen cell.

    Of two that are equally near it is the lower, and in a state with none it is the first.
    """
    states, levels = seen.shape
    steps = np.arange(levels)
    below = np.maximum.accumulate(np.where(seen, steps, -levels), axis=1)
    above = np.minimum.accumulate(np.where(seen, steps, 3 * levels)[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(steps - below <= above - steps, below, above).clip(0)
    return (nearest + levels * np.arange(states)[:, None]).ravel()


@dataclass(frozen=True, eq=False, repr=False)
class Kernel:
    """How long a sojourn lasts and where it ends, given its state and the index level at its start.

    A *row* is a state with a level; a *node* is a row with an age. Only the ages that were seen are held,
    so one long halt costs little. `q`, `Q`, `p` and `H` expand them into the paper's dense tables.

    Attributes
    ----------
    counts : ndarray
        ``[node, state]``: how often the next bar was in each state, the row's own state for a stay.
    first, longest : ndarray
        ``[row]``: the node of age 1, and the number of ages.
    borrowed : ndarray
        ``[row]``: whether the row uses another's nodes, for want of data.
    """

    counts: Ints
    first: Ints
    longest: Ints
    borrowed: Flags

    def __repr__(self) -> str:
        """Give the tables' size."""
        states = self.counts.shape[1]
        return (
            f"<Kernel: {states} states, {len(self.first) // states} levels, waits of up to {self.longest.max()} bars>"
        )

    @property
    def q(self) -> Floats:
        """``q[i, x, j, t]``: the chance that a sojourn in state i at level x lasts t bars and ends in j."""
        states = self.counts.shape[1]
        table = np.zeros((len(self.first), states, self.longest.max() + 1))
        for row, (first, longest) in enumerate(zip(self.first, self.longest, strict=True)):
            table[row, :, 1 : longest + 1] = self.counts[first : first + longest].T / self.counts[first].sum()
        table = table.reshape(states, -1, *table.shape[1:])
        table[np.arange(states), :, np.arange(states)] = 0.0
        return table

    @property
    def Q(self) -> Floats:  # noqa: N802
        """``Q[i, x, j, t]``: the chance that it lasts at most t bars and ends in j."""
        return self.q.cumsum(axis=3)

    @property
    def p(self) -> Floats:
        """``p[i, x, j]``: the chance that it ends in j."""
        return self.q.sum(axis=3)

    @property
    def H(self) -> Floats:  # noqa: N802
        """``H[i, x, t]``: the chance that it lasts at most t bars."""
        return self.Q.sum(axis=2)


def fit_kernel(sojourns: Sojourns, cells: Ints, states: int, levels: int) -> Kernel:
    """Count the sojourns, given each bar's ``state * levels + level``. An unseen row borrows the nearest level."""
    from wismc_dist.model.compiled.fitting import count_moves, longest_sojourns

    rows = cells.take(sojourns.starts)
    longest = np.zeros(states * levels, np.int64)
    longest_sojourns(rows, sojourns.lengths, longest)
    first = np.cumsum(longest) - longest
    counts = np.zeros((longest.sum(), states), np.int32)
    count_moves(rows, sojourns.lengths, sojourns.ends, first, longest, counts)
    lender = nearest_seen(longest.reshape(states, levels) > 0)
    return Kernel(counts, first[lender], longest[lender], longest == 0)
