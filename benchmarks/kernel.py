"""Simulation plus a 100-lag ACF, per bar, on one core."""

from functools import partial

import numpy as np

from benchmarks import data, peers
from benchmarks.measuring import best_times, show
from wismc_dist.calibration.tasks.scorers import PathScorer
from wismc_dist.model.chain.replications import scoring_chain, simulate_acfs, standardised_sizes
from wismc_dist.model.joint.margin import RevertingSeries
from wismc_dist.model.joint.reversion import price_reversion
from wismc_dist.model.streams import stream

STEPS = 1_000_000


def main() -> None:
    """Time the kernel on a middling cell and on the default grid's largest, in turns with its peers."""
    returns, bars, lanes = data.series("GS")["returns"], data.PAPER_BARS, 32
    calls, counts = {}, {}
    for states, levels in (17, 20), (9, 10):
        model = data.fitted(returns, states, levels)
        chain = scoring_chain(model, standardised_sizes(returns))
        name = f"kernel, {states} states and {levels} levels"
        calls[name] = partial(simulate_acfs, [(chain, stream(lane)) for lane in range(lanes)], bars, peers.LAGS)
        of_paths = PathScorer(RevertingSeries(model.indexed.data, price_reversion()), 1, False, peers.LAGS)
        calls[f"{name}, on paths"] = partial(of_paths.acfs, [(model, [*map(stream, range(lanes))])])
        counts[name], counts[f"{name}, on paths"] = bars * lanes, len(returns) * lanes
    cumulative = chain.kernel.q.reshape(states, levels, -1).cumsum(axis=2)
    for peer, call, count in [
        ("arch plus statsmodels", partial(peers.garch_acf, bars), bars),
        ("plain Numba loop plus FFT", partial(peers.plain_acf, chain, cumulative, bars), bars),
        ("wide", partial(peers.multiply_adds, np.ones(272, np.float32), 6 * STEPS), 256 * 6 * STEPS / peers.LAGS),
        (
            "narrow",
            partial(peers.narrow_multiply_adds, np.ones(272, np.float32), 24 * STEPS),
            64 * 24 * STEPS / peers.LAGS,
        ),
        ("draw", partial(peers.draws, np.arange(160, dtype=np.uint32), 4 * STEPS), 32 * 4 * STEPS),
    ]:
        calls[peer], counts[peer] = call, count
    costs = {call: 1e9 * seconds / counts[call] for call, seconds in best_times(calls, rounds=15).items()}
    floor = costs["floor: one draw and 100 multiply-adds"] = costs.pop("draw") + min(
        costs.pop("wide"), costs.pop("narrow")
    )
    for label, cost in costs.items():
        show(label, cost, "ns a bar")
    show("speed against arch plus statsmodels", costs["arch plus statsmodels"] / costs[name], "times")
    show("speed against the plain loop", costs["plain Numba loop plus FFT"] / costs[name], "times")
    show("time against the floor", costs[name] / floor, "times")
    show("time against the floor, largest cell", next(iter(costs.values())) / floor, "times")
