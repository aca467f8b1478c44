"""When running sums first reach a threshold."""

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import kernel

STRETCH = 16  # bars that are passed over together, if their peak falls short


@kernel
def first_crossings(sums: Floats, peaks: Floats, starts: Ints, threshold: float, horizon: int, times: Ints) -> None:
    """For each start, count the bars until the sum has risen by the threshold; ``horizon + 1`` if it never does."""
    for at in range(len(starts)):
        start, times[at] = starts[at], horizon + 1
        goal, bar = sums[start] + threshold, start + 1
        while bar < min(start + 1 + horizon, len(sums)):
            if peaks[bar // STRETCH] < goal:
                bar += STRETCH - bar % STRETCH
            elif sums[bar] < goal:
                bar += 1
            else:
                times[at] = bar - start
                break
