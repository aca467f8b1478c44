"""The forecasting kernels: following real returns through the chain and the running means, and random bits."""

from numpy import float32, uint64

from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.compiled.forecast_tables import (
    ReturnState,
    ReturnTables,
)
from wismc_dist.model.compiled.jit import kernel
from wismc_dist.model.compiled.path_tables import WIDTH
from wismc_dist.model.compiled.vectors import count, load


@kernel
def follow_returns(tables: ReturnTables, states: Ints, values: Floats, chain: ReturnState) -> None:
    """Fill in where the chain stands after each real bar. Its first entry is where it stood before them."""
    decay, kappa = float32(tables.decay), float32(tables.kappa)
    for bar in range(len(states)):
        state = states[bar]
        index = decay * chain.variance_index[bar] + (float32(1) - decay) * tables.squares[state]
        level = 0
        for at in range(0, len(tables.level_edges), WIDTH):
            level += count(load(tables.level_edges, at, WIDTH) < index)
        deviation = kappa * chain.deviation[bar] + float32(values[bar])

        # A state and a level have two rows. A new sojourn takes the second if the reverting index is positive.
        stays = state == chain.state[bar]
        chain.row[bar + 1] = chain.row[bar] if stays else 2 * (state * tables.levels + level) + (deviation > 0)
        chain.age[bar + 1] = stays * chain.age[bar] + 1
        chain.state[bar + 1] = state
        chain.variance_index[bar + 1] = index
        chain.deviation[bar + 1] = deviation


@kernel
def smooth(values: Floats, decays: Floats, means: Floats) -> None:
    """Fill ``means[bar + 1, decay]`` with the running means of the values."""
    for bar in range(len(values)):
        for at in range(len(decays)):
            means[bar + 1, at] = decays[at] * means[bar, at] + (1 - decays[at]) * values[bar]


@kernel
def mend_sizes(sizes: Floats, limits: Floats, idle: Flags, decays: Floats, before: Floats, room: float) -> None:
    """Replace what the running means, which stood at ``before``, should not take as it is.

    A size is cut to its limit, or to ``room`` times the fastest mean if that is more. An ``idle`` bar tells nothing, so
    it is given the slowest mean.
    """
    fast, slow = before[0], before[-1]
    for bar in range(len(sizes)):
        sizes[bar] = slow if idle[bar] else min(sizes[bar], max(limits[bar], room * fast))
        fast = decays[0] * fast + (1 - decays[0]) * sizes[bar]
        slow = decays[-1] * slow + (1 - decays[-1]) * sizes[bar]


@kernel
def fill_bits(counters: Ints, bits: Ints) -> None:
    """Fill ``bits[stream, draw]`` with the outputs of SplitMix64 that follow each stream's counter."""
    for stream in range(len(bits)):
        for draw in range(bits.shape[1]):
            mixed = (counters[stream] + uint64(draw + 1)) * uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
            mixed = (mixed ^ (mixed >> uint64(27))) * uint64(0x94D049BB133111EB)
            bits[stream, draw] = mixed ^ (mixed >> uint64(31))
