"""The stylised facts of returns and volume changes, real or simulated, as plain JSON."""

from collections.abc import Mapping
from itertools import pairwise, product
from typing import TypedDict

import numpy as np

from wismc_dist.market.bars import DAY, Bars
from wismc_dist.market.sessions.hours import trading_days
from wismc_dist.model.acf import autocorrelation
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.states import States, discretise, sojourns_of, state_edges

WAITING_CLASSES = "1-2", "3-4", "5+"
_HISTOGRAM_BINS, _HISTOGRAM_REACH = 65, 8.125  # in standard deviations, with a bin centred on the mean
_MOST_DAYS = 600


class Histogram(TypedDict):
    """A density, with one edge more than it has bins."""

    edges: list[float]
    density: list[float]


class Contingency(TypedDict):
    """Pearson's χ² test of a table's independence."""

    observed: list[list[int]]
    expected: list[list[float]]
    chi2: float
    freedom: int  # degrees of freedom
    p: float


class Distribution(TypedDict):
    """A series' moments and density."""

    bars: int
    mean: float
    median: float
    deviation: float
    skewness: float
    kurtosis: float  # a Gaussian's is 3
    jarque_bera: float
    jarque_bera_p: float
    histogram: Histogram


class Memory(TypedDict):
    """A series' autocorrelation."""

    lag_one: float  # of the signed values
    acf: list[float]  # of their sizes, from lag 1


class Waits(TypedDict):
    """How long a series stays in each state, in bars. A state that is never visited has None."""

    states: list[list[float | None]]  # the lower and the upper edge, with None for no bound
    state_values: list[float]
    mean_wait: list[float | None]
    longest_wait: list[int | None]
    contingency: Contingency  # sojourns, by [class of waiting time, state]


class SeriesFacts(Distribution, Memory, Waits):
    """All that is measured of one series."""


class Correlation(TypedDict):
    """Pearson's correlation of returns r with volume changes v, or of their sizes."""

    pair: str  # such as "|r|, v"
    correlation: float
    p: float


class StylisedFacts(TypedDict):
    """The facts of one real or simulated stock."""

    series: dict[str, SeriesFacts]
    correlations: list[Correlation]  # empty if there is no volume


class Overview(TypedDict):
    """The data in a few hundred periods."""

    day: list[float]  # each period's start, in days since 1970 on the market's clock
    price: list[float]  # its last
    volume: list[float]  # its mean for a bar; empty if there is no volume


def fact_states(series: Mapping[str, Floats], states: int = 5) -> dict[str, States]:
    """Bin the market's series for the tables of waiting times. A simulation is binned by the same states."""
    return {name: discretise(values, state_edges(values, states)).states for name, values in series.items()}


def stylised_facts(series: Mapping[str, Floats], states: Mapping[str, States], lags: int) -> StylisedFacts:
    """Measure each series, and the correlations between them if there are two."""
    each: dict[str, SeriesFacts] = {
        name: {**_distribution(values), **_memory(values, lags), **_waits(values, states[name])}
        for name, values in series.items()
    }
    correlations = _correlations(series["returns"], series["volume"]) if len(series) == 2 else []
    return {"series": each, "correlations": correlations}


def contingency(observed: Ints) -> Contingency:
    """Test a table for independence by Pearson's χ². Empty rows and columns give no degree of freedom."""
    from scipy.special import chdtrc

    rows, columns = observed.sum(axis=1), observed.sum(axis=0)
    expected = np.outer(rows, columns) / max(observed.sum(), 1)
    chi2 = float(np.sum((observed - expected)[expected > 0] ** 2 / expected[expected > 0]))
    freedom = max(int(np.count_nonzero(rows)) - 1, 0) * (int(np.count_nonzero(columns)) - 1)
    p = float(chdtrc(freedom, chi2)) if freedom else 1.0
    return {"observed": observed.tolist(), "expected": expected.tolist(), "chi2": chi2, "freedom": freedom, "p": p}


def overview(bars: Bars) -> Overview:
    """Sketch the data for a chart: the last price and the mean volume of a bar, in each of at most 600 periods."""
    days = np.flatnonzero(np.diff(trading_days(bars)[0], prepend=-(2**62)))
    first = days if len(days) >= 30 else np.arange(len(bars))
    first = first[:: -(-len(first) // _MOST_DAYS)]
    ends = np.append(first[1:], len(bars))
    volume = [] if bars.volume is None else (np.add.reduceat(bars.volume, first) / (ends - first)).tolist()
    return {"day": (bars.clock[first] / DAY).tolist(), "price": bars.price[ends - 1].tolist(), "volume": volume}


def _distribution(values: Floats) -> Distribution:
    mean, deviation = float(values.mean()), float(values.std())
    scores = (values - mean) / (deviation or 1.0)
    squares = scores * scores
    skewness, kurtosis = float(np.mean(squares * scores)), float(np.mean(squares * squares))
    jarque_bera = len(values) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    counts, edges = np.histogram(scores, _HISTOGRAM_BINS, (-_HISTOGRAM_REACH, _HISTOGRAM_REACH))
    density = counts / (len(values) * np.diff(edges) * (deviation or 1.0))
    return {
        "bars": len(values),
        "mean": mean,
        "median": float(np.median(values)),
        "deviation": deviation,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "jarque_bera": jarque_bera,
        "jarque_bera_p": float(np.exp(-jarque_bera / 2)),
        "histogram": {"edges": (mean + deviation * edges).tolist(), "density": density.tolist()},
    }


def _memory(values: Floats, lags: int) -> Memory:
    return {"lag_one": float(autocorrelation(values, 1)[0]), "acf": autocorrelation(np.abs(values), lags).tolist()}


def _waits(values: Floats, states: States) -> Waits:
    path = states.assign(values)
    sojourns = sojourns_of(path)
    own, count = path[sojourns.starts], len(states)
    classes = np.minimum((sojourns.lengths - 1) // 2, len(WAITING_CLASSES) - 1)
    table = np.bincount(classes * count + own, minlength=len(WAITING_CLASSES) * count).reshape(-1, count)
    lengths = [sojourns.lengths[own == state] for state in range(count)]
    return {
        "states": _labels(states),
        "state_values": states.values.tolist(),
        "mean_wait": [float(some.mean()) if len(some) else None for some in lengths],
        "longest_wait": [int(some.max()) if len(some) else None for some in lengths],
        "contingency": contingency(table),
    }


def _labels(states: States) -> list[list[float | None]]:
    """Return each state's lower and upper edge, with None for no bound."""
    bounds = list(pairwise([None, *(-states.edges[::-1]).tolist(), *states.edges.tolist(), None]))
    return [list(bounds[signed + len(states.edges)]) for signed in states.bins]


def _correlations(returns: Floats, volume: Floats) -> list[Correlation]:
    from scipy.special import stdtr

    rows: list[Correlation] = []
    freedom = len(returns) - 2
    for (right, other), (left, one) in product(
        {"v": volume, "|v|": np.abs(volume)}.items(), {"r": returns, "|r|": np.abs(returns)}.items()
    ):
        rho = float(np.corrcoef(one, other)[0, 1]) if one.std() and other.std() else 0.0
        statistic = abs(rho) * np.sqrt(freedom / max(1 - rho**2, 1e-300))
        rows.append({"pair": f"{left}, {right}", "correlation": rho, "p": float(2 * stdtr(freedom, -statistic))})
    return rows
