"""States: bins that are symmetric about zero, and the sojourns of a series in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.kmeans import kmeans_edges, without_empty_bins

Binning = Literal["kmeans", "quantile", "sigma"]
MOST_STATES, MOST_LEVELS = 63, 128  # so that a state, a level and a reversion bin fit in 16 bits


def odd_states(states: int) -> int:
    """Return a number of states, if it is one."""
    if states % 2 == 0 or not 3 <= states <= MOST_STATES:
        raise InputError(
            f"{states} is not an odd number from 3 to {MOST_STATES}. States lie symmetrically about a central one: "
            "try 5, 7 or 9."
        )
    return states


def state_edges(series: Floats, states: int, binning: Binning = "kmeans", sizes: Floats | None = None) -> Floats:
    """Return the edges on ``|x|`` for an odd number of states; fewer where bins would be empty.

    ``quantile`` gives each state the same share of the bars, and ``sigma`` a width of one standard
    deviation. ``sizes`` is ``|x|`` sorted, if that is at hand.
    """
    sizes = np.sort(np.abs(series)) if sizes is None else sizes
    if binning == "kmeans":
        return kmeans_edges(sizes, (states + 1) // 2)
    odd = np.arange(1, states, 2)
    edges = sizes[odd * len(sizes) // states] if binning == "quantile" else odd / 2 * np.std(series)
    return without_empty_bins(edges * (1 + 1e-9), sizes)  # rounding never splits equal tick moves


@dataclass(frozen=True, eq=False)
class States:
    """The bins that hold observations, from the most negative up.

    Attributes
    ----------
    edges : ndarray
        The edges on ``|x|``; a bin includes its outer edge.
    bins : ndarray
        Each state's signed bin: 0 is the central one, and ``-k`` mirrors ``k``.
    values : ndarray
        The mean of each state's observations.
    """

    edges: Floats
    bins: Ints
    values: Floats

    def __len__(self) -> int:
        """Count the states in use."""
        return len(self.values)

    @property
    def magnitudes(self) -> Ints:
        """Each state's rank by size, which it shares with its mirror image."""
        return np.unique(np.abs(self.bins), return_inverse=True)[1]

    def assign(self, series: Floats) -> Ints:
        """Return the state of each value. A value in a bin that was empty joins the nearest state."""
        reach = len(self.edges)
        nearest = np.abs(np.arange(-reach, reach + 1)[:, None] * (1 - 1e-6) - self.bins).argmin(axis=1)
        return nearest.astype(np.uint8)[_signed_bins(series, self.edges) + reach]


def _signed_bins(series: Floats, edges: Floats) -> Ints:
    bins = np.zeros(len(series), np.int16)
    for edge in edges:
        bins += series > edge
        bins -= series < -edge
    return bins


@dataclass(frozen=True, eq=False)
class Sojourns:
    """Completed stays in a state: the bar at which each starts, its length, and the state it ends in."""

    starts: Ints
    lengths: Ints
    ends: Ints


def sojourns_of(path: Ints) -> Sojourns:
    """Cut a path of states into sojourns. The last one is censored, and left out."""
    jumps = np.concatenate([[0], np.flatnonzero(path[1:] != path[:-1]) + 1])
    return Sojourns(jumps[:-1], np.diff(jumps), path[jumps[1:]])


def entries_of(path: Ints) -> tuple[Ints, Ints]:
    """For each bar, return the bar at which its sojourn began, and the sojourn's age, from 1."""
    bars = np.arange(len(path))
    entries = np.maximum.accumulate(np.where(np.diff(path, prepend=path[:1]) != 0, bars, 0))
    return entries, bars - entries + 1


@dataclass(frozen=True, eq=False)
class Discretised:
    """A series with its states, and the state of each bar."""

    series: Floats
    states: States
    path: Ints

    @property
    def values(self) -> Floats:
        """The series with each bar replaced by its state's value."""
        return self.states.values[self.path]

    @cached_property
    def visits(self) -> Ints:
        """The number of bars in each state."""
        return np.bincount(self.path)

    @cached_property
    def sojourns(self) -> Sojourns:
        """The sojourns to fit on. A state seen only in the censored one returns whence it came."""
        done = sojourns_of(self.path)
        last = done.starts[-1] + done.lengths[-1]
        if (self.path[:last] == self.path[-1]).any():
            return done
        return sojourns_of(np.append(self.path, self.path[last - 1]))


def discretise(series: Floats, edges: Floats) -> Discretised:
    """Bin a series at the given edges on ``|x|``."""
    reach = len(edges)
    bins = _signed_bins(series, edges) + reach
    counts = np.bincount(bins)
    used = np.flatnonzero(counts)
    states = States(edges, used - reach, np.bincount(bins, series)[used] / counts[used])
    return Discretised(series, states, (np.cumsum(counts > 0) - 1).astype(np.uint8)[bins])
