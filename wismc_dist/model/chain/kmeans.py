"""One-dimensional k-means, without randomness."""

import numpy as np

from wismc_dist.model.arrays import Floats


def kmeans_edges(points: Floats, clusters: int, weights: Floats | None = None) -> Floats:
    """Return the edges between up to ``clusters`` clusters of sorted points. A cluster includes its upper edge.

    Lloyd's algorithm starts from equal shares of the weight above the lowest point, so a heap of zeros
    costs one cluster and no more.
    """
    from wismc_dist.model.compiled.fitting import lloyd

    weights = np.ones(len(points)) if weights is None else weights
    offsets = np.asarray(points - points[0], np.float64)
    mass = np.concatenate([[0.0], np.cumsum(weights)])
    moment = np.concatenate([[0.0], np.cumsum(weights * offsets)])
    lowest = max(mass[np.searchsorted(offsets, 0.0, "right")], mass[-1] / clusters)
    shares = np.linspace(lowest, mass[-1], clusters)[:-1]
    edges = offsets[np.searchsorted(mass[1:], shares)] * (1 + 1e-9)
    if len(edges):
        lloyd(offsets, mass, moment, edges)
    return without_empty_bins(np.sort(edges) + points[0], points[weights > 0])


def without_empty_bins(edges: Floats, points: Floats) -> Floats:
    """Drop the edges that would leave a bin of the sorted points empty."""
    below = np.searchsorted(points, edges, "right")
    return edges[(np.diff(below, prepend=0) > 0) & (below < len(points))]
