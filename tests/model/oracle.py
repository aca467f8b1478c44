"""The paper's formulas, transcribed plainly and slowly, to test the compiled core against."""

from collections import Counter, defaultdict
from itertools import groupby, pairwise

import numpy as np


def index_at(values, decay, bar):
    weights = [decay ** (bar - earlier) for earlier in range(bar + 1)]
    return sum(weight * value**2 for weight, value in zip(weights, values, strict=False)) / sum(weights)


def level_of(index, edges):
    return sum(edge < index for edge in edges)


def empirical_kernel(path, levels):
    """Return ``{(i, x): {(j, t): share}}``, given the state and the level at each bar."""
    sojourns, start = [], 0
    for state, bars in groupby(path):
        sojourns.append((state, levels[start], length := len(list(bars))))
        start += length
    counts = defaultdict(Counter)
    for (state, level, length), (following, _, _) in pairwise(sojourns):
        counts[state, level][following, length] += 1
    return {row: {move: count / seen.total() for move, count in seen.items()} for row, seen in counts.items()}


def simulate(q, values, decay, edges, bars, random):
    """Simulate sojourn by sojourn from ``q[i, x, j, t]``, and return the state and the level at each bar."""
    cumulative = q.reshape(*q.shape[:2], -1).cumsum(axis=2)
    path, levels, total, weight, state = [], [], 0.0, 0.0, len(values) // 2
    while len(path) < bars:
        age, length = 0, 1
        while age < length:
            total, weight = decay * total + values[state] ** 2, decay * weight + 1
            path.append(state)
            levels.append(level_of(total / weight, edges))
            if age == 0:
                move = np.searchsorted(cumulative[state, levels[-1]], random.random() * (1 - 1e-12), "right")
                following, length = divmod(int(move), q.shape[3])
            age += 1
        state = following
    return np.array(path[:bars]), np.array(levels[:bars])


def xoshiro128_plus_plus(words):
    """Yield the outputs of Blackman and Vigna's generator."""
    mask, (a, b, c, d) = 2**32 - 1, map(int, words)
    while True:
        total = (a + d) & mask
        yield (((total << 7 | total >> 25) & mask) + a) & mask
        shifted = b << 9 & mask
        c ^= a
        d ^= b
        b ^= c
        a ^= d
        c ^= shifted
        d = (d << 11 | d >> 21) & mask


def known_wismc():
    """Return the kernel, state values, decay and level edges of a chain in which large moves beget large moves."""
    values, edges = np.array([-1.0, 0.0, 1.0]), np.array([0.3, 0.5])
    q = np.zeros((3, 3, 3, 5))
    for level, (quiet, turn) in enumerate(
        [([0.1, 0.2, 0.3, 0.4], 0.1), ([0.4, 0.3, 0.2, 0.1], 0.2), ([0.7, 0.2, 0.1, 0], 0.35)]
    ):
        q[1, level, 0, 1:] = q[1, level, 2, 1:] = np.array(quiet) / 2
        for state in (0, 2):
            q[state, level, 1, 1:3] = (1 - turn) * np.array([0.85, 0.15])
            q[state, level, 2 - state, 1:3] = turn * np.array([0.9, 0.1])
    return q, values, 0.9, edges
