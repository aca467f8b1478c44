"""Theorem 2: the exact first-passage law of the discretised joint process, by recursion over its jumps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Flags, Floats, Ints
from wismc_dist.model.joint.couplings import Context, JointProcess
from wismc_dist.model.joint.passage import Event

MOST_BRANCHES = 50_000_000
_AT_ONCE = 4096


class _Branches(NamedTuple):
    """Histories in which the event has not happened yet."""

    context: Context
    chance: Floats
    sums: Floats  # [branch, series]
    reached: Flags  # [branch, series]

    def take(self, rows: Ints) -> "_Branches":
        context = tuple(at.take(rows) for at in self.context)
        return _Branches(context, self.chance[rows], self.sums[rows], self.reached[rows])


def longest_horizon(process: JointProcess) -> int:
    """Return the longest horizon within `MOST_BRANCHES`. The index remembers every bar, so histories never merge."""
    returns, volume = (len(margin.model.states) for margin in process.margins)
    return int(np.log(MOST_BRANCHES) / np.log(returns * volume))


def exact_passage(process: JointProcess, context: Context, event: Event, horizon: int) -> Floats:
    """Return the chance that the event has happened within 1, 2, ... ``horizon`` bars of one context."""
    if horizon > (limit := longest_horizon(process)):
        raise InputError(
            f"With this model's states the exact recursion reaches {limit} bars, and {horizon} would take more than "
            f"{MOST_BRANCHES:,} branches. Leave out --exact to use Monte Carlo, which serves any horizon."
        )
    start = _Branches(context, np.ones(1), np.zeros((1, 2)), np.zeros((1, 2), bool))
    return _passage_law(process, event, start, horizon, None).cumsum()


def _passage_law(process: JointProcess, event: Event, here: _Branches, horizon: int, waited: Ints | None) -> Floats:
    """Return the chance of passage at each of the next bars: either before the next jump, at it, or after it."""
    kernel, law = process.kernel(here.context, horizon, waited), np.zeros(horizon)
    unjumped = 1 - kernel.sum(axis=(1, 2)).cumsum(axis=1)
    for wait in range(1, kernel.shape[3]):
        rows, *states = np.nonzero(kernel[..., wait] * here.chance[:, None, None])
        jumped = _spend_bar(process, event, here.take(rows), states, move=wait < horizon)
        jumped = jumped._replace(chance=jumped.chance * kernel[rows, *states, wait])
        passed = event.happened(jumped.reached)
        law[wait - 1] += jumped.chance[passed].sum()
        going = np.flatnonzero(~passed)
        for start in range(0, len(going) if wait < horizon else 0, _AT_ONCE):
            some = going[start : start + _AT_ONCE]
            law[wait:] += _passage_law(process, event, jumped.take(some), horizon - wait, np.zeros_like(some))

        here = _spend_bar(process, event, here, [at.state for at in here.context], move=True)
        passed = event.happened(here.reached)
        law[wait - 1] += (here.chance * unjumped[:, wait])[passed].sum()
        here = here._replace(chance=np.where(passed, 0.0, here.chance))
    return law


def _spend_bar(process: JointProcess, event: Event, here: _Branches, states: Sequence[Ints], move: bool) -> _Branches:
    """Add a bar in the given states. The last bar's context is never used, so it need not ``move``."""
    steps = list(zip(process.margins, here.context, states, strict=True))
    sums = here.sums + np.column_stack([margin.model.states.values[state] for margin, _, state in steps])
    context = tuple(margin.advance(at, state) if move else at for margin, at, state in steps)
    return _Branches(context, here.chance, sums, here.reached | event.reached(sums))
