"""Student's t copula, which joins the stocks' own laws of the return into scenarios of them all."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats, Ints

_FREEDOM = 12
_LEAST_EIGENVALUE = 1e-4
_RAREST = 0.001  # beyond this chance a law has too few scenarios, and a stress extends it in proportion


class Draws(NamedTuple):
    """The random numbers of some pairs of scenarios, in which the second mirrors the first."""

    normal: Floats  # [factor, pair]
    uniform: Floats  # [pair]: the rank of the scale that all stocks share


@dataclass(frozen=True, eq=False)
class StudentCopula:
    """Some stocks' loadings on independent factors. Their correlation is ``root @ root.T``."""

    root: Floats  # [symbol, factor]

    @classmethod
    def of(cls, correlation: Floats, rows: Ints) -> "StudentCopula":
        """Take some rows of a matrix. Its pairs were measured on different bars, so it may need mending."""
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors[rows] * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))) @ vectors.T  # no stock comes first
        return cls(root / np.linalg.norm(root, axis=1, keepdims=True))

    def joined(self, laws: Floats, draws: Draws) -> Floats:
        """Put each stock's row of rising ``laws`` into the order of its draws, so that it keeps exactly its law."""
        half = self.root @ draws.normal * _scales(draws.uniform, _FREEDOM)
        scenarios = np.empty_like(laws)
        for own, law, drawn in zip(scenarios, laws, half, strict=True):
            own[np.argsort(np.append(drawn, -drawn))] = law
        return scenarios

    def given(self, laws: Floats, fixed: Mapping[int, float], draws: Draws) -> Floats:
        """Fix the returns of the stocks at some rows, and draw the others from their law given those."""
        rows = list(fixed)
        known = np.array([_Margin.of(laws[row]).drawn_for(value) for row, value in fixed.items()])

        # Given some of its parts, a t is again a t: with more freedom, and wider if those parts were rare.
        with_fixed = self.root[rows] @ self.root.T
        among_fixed = with_fixed[:, rows]
        slopes = np.linalg.solve(among_fixed, with_fixed).T
        freedom = _FREEDOM + len(rows)
        width = np.sqrt((_FREEDOM + known @ np.linalg.solve(among_fixed, known)) / freedom)
        rest = self.root - slopes @ self.root[rows]
        half = width * rest @ draws.normal * _scales(draws.uniform, freedom)

        scenarios = np.empty_like(laws)
        for own, law, centre, drawn in zip(scenarios, laws, slopes @ known, half, strict=True):
            own[:] = _Margin.of(law).returns_at(centre + np.append(drawn, -drawn))
        scenarios[rows] = np.array(list(fixed.values()))[:, None]
        return scenarios


class _Margin(NamedTuple):
    """The rising map from a stock's draw to its return."""

    draws: Floats
    returns: Floats

    @classmethod
    def of(cls, law: Floats) -> "_Margin":
        """Pair the quantiles of the two laws, and add a far point at each end in proportion to the last."""
        cut, far = int(_RAREST * len(law)), 1e6
        draws, returns = (own[cut : len(law) - cut] for own in (_quantiles(len(law)), law))
        return cls._make(np.concatenate([far * own[:1], own, far * own[-1:]]) for own in (draws, returns))

    def returns_at(self, draws: Floats) -> Floats:
        return np.interp(draws, self.draws, self.returns)

    def drawn_for(self, value: float) -> float:
        """Invert the map. A return that many scenarios share, such as 0, takes the middle of their draws."""
        same = self.draws[self.returns == value]
        return float(np.median(same) if len(same) else np.interp(value, self.returns, self.draws))


@lru_cache(maxsize=4)
def _quantiles(count: int) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(_FREEDOM, np.arange(1, count + 1) / (count + 1)))


def _scales(uniform: Floats, freedom: int) -> Floats:
    """Return ``sqrt(freedom / χ²)``, with evenly spaced quantiles of χ² in the order of some draws."""
    return _even_scales(len(uniform), freedom)[np.argsort(uniform)]


@lru_cache(maxsize=4)
def _even_scales(count: int, freedom: int) -> Floats:
    from scipy.special import chdtri

    return np.sqrt(freedom / chdtri(freedom, (np.arange(count) + 0.5) / count))
