"""The law of a series' next state, laid out for a copula to act on."""

from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.kernel import Kernel


class Law(NamedTuple):
    """States fall into ranked groups of one or two. A copula picks the group, and a coin the member."""

    cumulative: Floats  # [node, group]
    upper: Floats  # [node, group]: the chance of the group's second member
    members: Ints  # [group, 2]
    first: Ints  # [row]: the node of age 1
    longest: Ints  # [row]: the age whose node serves all later ones

    def nodes(self, rows: Ints, ages: Ints) -> Ints:
        """Return the node of each row and age."""
        return self.first[rows] + np.minimum(ages, self.longest[rows]) - 1

    def shares(self, nodes: Ints) -> tuple[Ints, Floats]:
        """Return each state's group, and its share of that group at each node."""
        groups = np.empty(self.members.max() + 1, np.int64)
        groups[self.members] = np.arange(len(self.members))[:, None]
        lower, upper = np.arange(len(groups)) == self.members[groups].T
        chance = self.upper[nodes][:, groups]
        return groups, lower * (1 - chance) + upper * chance


def next_bar_law(kernel: Kernel, groups: Ints) -> Law:
    """Return the law of the next bar's state, a stay included, given each state's group."""
    return _law(kernel.counts, groups, kernel.first, kernel.longest)


def jump_law(kernel: Kernel, groups: Ints, rising: float) -> Law:
    """Return the law of where a sojourn ends, given its length, with a sign that is positive at a fixed rate.

    A length that was never seen in a row takes the law of all its lengths together.
    """
    _, rows, same = np.unique(kernel.first, return_index=True, return_inverse=True)
    blocks = []
    for row in rows:
        jumps = kernel.counts[kernel.first[row] :][: kernel.longest[row]].copy()
        jumps[:, row * len(groups) // len(kernel.first)] = 0
        pooled = jumps.sum(axis=0)
        blocks.append(np.vstack([np.where(jumps.any(axis=1, keepdims=True), jumps, pooled), pooled]))
    ages = kernel.longest[rows] + 1
    law = _law(np.concatenate(blocks), groups, (np.cumsum(ages) - ages)[same], ages[same])
    return law._replace(upper=np.full_like(law.upper, rising))


def _law(counts: Ints, groups: Ints, first: Ints, longest: Ints) -> Law:
    members = np.array([np.flatnonzero(groups == group)[[0, -1]] for group in range(groups.max() + 1)])
    grouped = counts @ np.eye(len(members))[groups]
    cumulative = grouped.cumsum(axis=1) / grouped.sum(axis=1, keepdims=True)
    upper = np.ascontiguousarray(counts[:, members[:, 1]] / np.maximum(grouped, 1))
    return Law(cumulative, upper, members, first, longest)
