"""Simple passes over bars that NumPy would take many passes, or many mispredicted branches, to compute."""

import numpy as np
from numpy import uintp

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.jit import kernel
from wismc_dist.model.compiled.stepping import below


@kernel
def interpolate(values: Floats, edges: Floats, knots: Floats, heights: Floats, slopes: Floats) -> None:
    """Do `numpy.interp` in place. The padded ``edges`` lie just below each of the ``knots`` but the first."""
    for at in range(len(values)):
        value = max(values[at], knots[0])
        knot = uintp(below(edges, value))
        values[at] = slopes[knot] * (value - knots[knot]) + heights[knot]


@kernel
def student_cdf(normal: Floats, chisquare: Floats, freedom: int, series: Floats, ratios: Floats) -> None:
    """Put the t distribution at ``normal / sqrt(chisquare / freedom)`` in the place of ``normal``.

    It is a finite sum for even degrees of freedom. ``series`` and ``ratios`` are scratch.
    """
    for at in range(len(normal)):
        total = chisquare[at] + normal[at] * normal[at]
        normal[at], ratios[at], series[at] = 0.5 * normal[at] / np.sqrt(total), chisquare[at] / total, 1.0
    for term in range(freedom // 2 - 1, 0, -1):
        factor = 1 - 0.5 / term
        for at in range(len(normal)):
            series[at] = 1 + series[at] * ratios[at] * factor
    for at in range(len(normal)):
        normal[at] = 0.5 + normal[at] * series[at]


@kernel
def lay_inside(values: Floats, gaps: Ints, laid: Floats) -> None:
    """Copy each row of values into a longer one, around some ``gaps``. The last gap is the row's end."""
    for path in range(len(values)):
        source, target, first = values[path], laid[path], 0
        for passed in range(len(gaps)):
            for bar in range(first, gaps[passed]):
                target[uintp(bar)] = source[uintp(bar - passed)]
            first = gaps[passed] + 1


@kernel
def mark_trades(returns: Floats, changes: Floats, idleness: Floats, draws: Floats, traded: Flags) -> None:
    """Mark the bars whose draws reach ``idleness[price moved, volume changed]``."""
    for bar in range(len(draws)):
        traded[bar] = draws[bar] >= idleness[uintp(returns[bar] != 0), uintp(changes[bar] != 0)]


@kernel
def hold_last_traded(volume: Floats, before: float, held: Floats) -> None:
    """Fill ``held[path, 1 + bar]`` with the volume of the last bar that traded, and begin each path with ``before``."""
    for path in range(len(volume)):
        last = held[path, 0] = before
        for bar in range(volume.shape[1]):
            last = volume[path, bar] if volume[path, bar] > 0 else last
            held[path, bar + 1] = last
