"""The law of a series' next state, laid out for a copula to act on."""

import numpy as np

from wismc_dist.model.arrays import Ints
from wismc_dist.model.chain.kernel import Kernel
from wismc_dist.model.compiled.path_tables import Law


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
    return Law(cumulative=cumulative, upper=upper, members=members, first=first, longest=longest)
