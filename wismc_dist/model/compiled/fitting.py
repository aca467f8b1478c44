"""The passes over the data that fitting makes."""

import numpy as np
from numpy import uintp  # an unsigned index spares the test for a negative one

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import kernel


@kernel
def lloyd(points: Floats, mass: Floats, moment: Floats, edges: Floats) -> None:
    """Move each edge to the midpoint of its two clusters' means, until none moves.

    ``mass`` and ``moment`` are running sums of the sorted points' weights and weighted values, from 0.
    """
    for _ in range(10_000):
        moved, low, previous = False, 0, 0.0
        for cluster in range(len(edges) + 1):
            high, top = low, len(points)
            while high < top:
                middle = (high + top) // 2
                if cluster == len(edges) or points[middle] <= edges[cluster]:
                    high = middle + 1
                else:
                    top = middle
            weight = mass[high] - mass[low]
            mean = (moment[high] - moment[low]) / weight if weight else edges[min(cluster, len(edges) - 1)]
            if cluster:
                edge = (previous + mean) * (0.5 + 1e-9)  # rounding never decides a point on the midpoint
                moved |= edge != edges[cluster - 1]
                edges[cluster - 1] = edge
            low, previous = high, mean
        if not moved:
            return


@kernel
def weighted_mean(path: Ints, squares: Floats, decay: float, index: Floats) -> None:
    """Fill ``index`` with the exponentially weighted mean of the squares along the path."""
    total = weight = 0.0
    for bar in range(len(path)):
        total = decay * total + squares[path[bar]]
        weight = decay * weight + 1.0
        index[bar] = total / weight


@kernel
def discounted_sum(series: Floats, decay: float, sums: Floats) -> None:
    """Fill ``sums`` with ``D(t) = decay * D(t-1) + series(t)``."""
    total = 0.0
    for bar in range(len(series)):
        total = decay * total + series[bar]
        sums[bar] = total


@kernel
def root_histogram(index: Floats, low: float, width: float, counts: Floats) -> None:
    """Count the square roots of the index in equal bins from ``low``."""
    scale = 1.0 / width
    for value in index:
        counts[min(max(int((np.sqrt(value) - low) * scale), 0), len(counts) - 1)] += 1.0


@kernel
def add_levels(index: Floats, edges: Floats, cells: Ints) -> None:
    """Add to each bar's cell the number of edges below its index."""
    for start in range(0, len(index), 1024):
        values, block = index[start : start + 1024], cells[start : start + 1024]
        for edge in edges:
            for bar in range(len(values)):
                block[bar] += edge < values[bar]


@kernel
def sum_moments(cells: Ints, sizes: Floats, sums: Floats) -> None:
    """Add each bar's 1, size and squared size to its cell's row of ``sums``."""
    for bar in range(len(cells)):
        cell, size = cells[bar], sizes[bar]
        sums[cell, 0] += 1.0
        sums[cell, 1] += size
        sums[cell, 2] += size * size


@kernel
def group_values(values: Floats, cells: Ints, grouped: Floats, start: Ints, size: Ints) -> None:
    """Sort the values by their cell, and keep their order within it: a counting sort. The counts must start at 0."""
    for cell in cells:
        start[uintp(cell)] += 1
    before = 0
    for cell in range(len(start)):
        start[cell], before = before, before + start[cell]
    for at in range(len(values)):
        cell = uintp(cells[at])
        grouped[uintp(start[cell] + size[cell])] = values[at]
        size[cell] += 1


@kernel
def longest_sojourns(rows: Ints, lengths: Ints, longest: Ints) -> None:
    """Find the longest sojourn begun in each row."""
    for sojourn in range(len(rows)):
        if lengths[sojourn] > longest[rows[sojourn]]:
            longest[rows[sojourn]] = lengths[sojourn]


@kernel
def count_moves(rows: Ints, lengths: Ints, ends: Ints, first: Ints, longest: Ints, counts: Ints) -> None:
    """Count, for each row and age, the sojourns that end in each state and those that go on."""
    for sojourn in range(len(rows)):
        counts[first[rows[sojourn]] + lengths[sojourn] - 1, ends[sojourn]] += 1
    rows_per_state = len(first) // counts.shape[1]
    for row in range(len(first)):
        staying = 0
        for node in range(first[row] + longest[row] - 1, first[row] - 1, -1):
            counts[node, row // rows_per_state] = staying
            staying = 0
            for state in range(counts.shape[1]):
                staying += counts[node, state]


@kernel
def build_aliases(counts: Ints, shares: Ints, table: Ints) -> None:
    """Turn each row of counts into a row of Walker's alias table, in exact integer arithmetic.

    An entry holds its slot's chance of keeping the draw in 24 bits, above 8 bits that name the alias.
    ``shares`` is scratch space, as long as a row of the table.
    """
    slots = table.shape[1]
    for node in range(len(counts)):
        total = 0
        for slot in range(slots):
            count = counts[node, slot] if slot < counts.shape[1] else 0
            shares[slot], table[node, slot] = count * slots, slot
            total += count
        donor = 0
        for start in range(slots):
            slot = start
            while 0 <= shares[slot] < total and slot <= start:
                while shares[donor] <= total:
                    donor += 1
                table[node, slot] = ((shares[slot] << 24) // total) << 8 | donor
                shares[donor] -= total - shares[slot]
                shares[slot], slot = -1, donor
