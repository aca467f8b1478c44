"""The joint model, as Python users see it."""

import numpy as np
import pandas as pd

from wismc_dist.errors import InputError
from wismc_dist.fitted.loading import load_model
from wismc_dist.model.arrays import Ints
from wismc_dist.model.joint.couplings import JointProcess
from wismc_dist.model.joint.margin import ChainState, Margin
from wismc_dist.model.joint.triplet import Triplet
from wismc_dist.runs.store import SymbolStore


class Joint:
    """The joint model of returns, volume and waiting times. Get one from `Run.joint`."""

    def __init__(self, store: SymbolStore) -> None:
        self._model = load_model(store)
        dependence = self._model.joint.parameters.dependence
        if not dependence or not isinstance(self._model.process, JointProcess):
            raise InputError(f"{store.entry.symbol} has no joint model: that needs both returns and volume.")
        self._dependence = dependence
        self._process = self._model.process

    def __repr__(self) -> str:
        """Name the coupling and the copula."""
        return f"<Joint: {self.coupling} coupling, {self.copula} copula with parameter {self.parameter:.3f}>"

    def _repr_html_(self) -> str:
        return f"<p>{repr(self)[1:-1]}. The families by likelihood:</p>{self.copulas.to_html()}"

    @property
    def coupling(self) -> str:
        """How the series are joined: "bar" or "paper"."""
        return self._dependence.coupling

    @property
    def copula(self) -> str:
        """The copula's family."""
        return self._process.copula.family

    @property
    def parameter(self) -> float:
        """The copula's parameter, set to match the market's correlation."""
        return self._process.copula.parameter

    @property
    def copulas(self) -> pd.DataFrame:
        """Each family at its likeliest parameter, with its log-likelihood ``gain`` over independence, best first."""
        return pd.DataFrame(ranked.recorded() for ranked in self._dependence.ranking).set_index("family")

    @property
    def jumps(self) -> pd.DataFrame:
        """The synchronised jumps of the fitted data: each series' state, level at entry and backward time, by bar."""
        bars = self._process.jump_times
        columns: dict[str, Ints] = {}
        for name, margin, at in zip(
            self._model.series, self._process.margins, self._process.observed(bars), strict=True
        ):
            level = at.row // margin.bins % margin.model.levels
            columns |= {f"{name}_state": at.state, f"{name}_level": level, f"{name}_backward": at.age - 1}
        return pd.DataFrame(columns, pd.Index(bars, name="bar"), dtype=int)

    def kernel(
        self,
        bar: int = -1,
        *,
        returns: tuple[int, int, int] | None = None,
        volume: tuple[int, int, int] | None = None,
        reversion: int | None = None,
    ) -> Triplet:
        """Return the law of the next jump in a context, with its financial functions.

        Parameters
        ----------
        bar : int
            Take the context at this bar of the data. By default, at its end.
        returns, volume : (state, level, backward time), optional
            Set a series' context instead. Each number counts from 0; the level is that at the sojourn's start.
        reversion : int, optional
            With ``volume``: the bin of its reverting index. By default, the one that holds 0.

        Returns
        -------
        Triplet
        """
        if not -(bars := self._model.summary.returns) <= bar < bars:
            raise InputError(f"The data has {bars:,} bars, so there is no bar {bar}.")
        margins, context = self._process.margins, [at.take(np.array([bar])) for at in self._model.history]
        for side, given in enumerate([returns, volume]):
            if given is not None:
                context[side] = _position(margins[side], given, reversion if side else None)
        return Triplet(self._process.kernel(tuple(context))[0], margins[0].model.states, margins[1].model.states)


def _position(margin: Margin, given: tuple[int, int, int], reversion: int | None) -> ChainState:
    if len(given) != 3:
        raise InputError(f"{given} is no context: give a state, a level and a backward time.")
    (state, level, backward), model = given, margin.model
    at = int(np.searchsorted(margin.reversion.edges, 0.0)) if reversion is None else reversion
    if not (0 <= state < len(model.states) and 0 <= level < model.levels and 0 <= at < margin.bins and backward >= 0):
        raise InputError(
            f"{given} is no context: states run to {len(model.states) - 1}, levels to {model.levels - 1} and "
            f"reversion bins to {margin.bins - 1}, all from 0."
        )
    row = (state * model.levels + level) * margin.bins + at
    return ChainState(
        state=np.array([state]),
        row=np.array([row]),
        age=np.array([backward + 1]),
        bin=np.array([at]),
        index=np.zeros(1),
        deviation=np.zeros(1),
        excess=np.zeros(1),
    )
