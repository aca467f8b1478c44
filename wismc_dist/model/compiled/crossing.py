"""When running sums first reach a threshold."""

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.compiled.jit import kernel


@kernel
def first_crossings(changes: Floats, starts: Ints, threshold: float, horizon: int, times: Ints) -> None:
    """For each start, count the bars after it until their sum reaches the threshold; ``horizon + 1`` if never."""
    for at in range(len(starts)):
        ahead = changes[starts[at] + 1 : starts[at] + 1 + horizon]
        total, time = 0.0, horizon + 1
        for bar in range(len(ahead)):
            total += ahead[bar]
            if total >= threshold:
                time = bar + 1
                break
        times[at] = time
