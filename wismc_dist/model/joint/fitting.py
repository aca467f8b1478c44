"""Fitting what joins the margins: their reversion and the copula."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.joint.copulas import Copula, rank_copulas
from wismc_dist.model.joint.couplings import COUPLINGS, Coupling, JointProcess, PaperCoupling
from wismc_dist.model.joint.margin import Margin, reverting_margin
from wismc_dist.model.joint.parameters import CopulaStart, Dependence, JointParameters, RankedCopula
from wismc_dist.model.joint.process import Process
from wismc_dist.model.joint.reversion import reversion_of
from wismc_dist.model.streams import generator

_PROBE_TAU = 0.2
_CLOSE_ENOUGH = 0.006  # about twice the error of the simulated correlation
_LONGEST_TRIAL = 300_000


class FittedProcess(NamedTuple):
    """A process, with the parameters from which it can be built again."""

    process: Process
    parameters: JointParameters

    @classmethod
    def build(cls, chains: Mapping[str, Chain], parameters: JointParameters) -> "FittedProcess":
        """Join chains by known parameters."""
        margins = tuple(reverting_margin(chains[series], own) for series, own in parameters.reversion.items())
        if not (dependence := parameters.dependence):
            return cls(Process(margins), parameters)
        return cls(COUPLINGS[dependence.coupling](margins, dependence.copula), parameters)


def fit_process(
    models: Mapping[str, Chain],
    *,
    coupling: Coupling,
    family: str,
    volume_range: tuple[float, float],
    key: tuple[str | int, ...],
    seasonal: bool = False,
    start: CopulaStart | None = None,
) -> FittedProcess:
    """Join the calibrated series.

    Families are ranked by likelihood. The best, or ``family`` unless it is "auto", then has its parameter set so
    that the simulated correlation of the continuous values is the market's. ``volume_range`` holds the data's
    lowest and highest log volume, from the typical one.

    A ``seasonal`` model has already regressed volume on the bar's own return. Its copula matches what that leaves
    in the level of volume, since matching the changes would undo part of the regression.
    """
    margins = [fit_margin(series, model, volume_range, key) for series, model in models.items()]
    reversion = {series: margin.reversion for series, margin in zip(models, margins, strict=True)}
    if len(margins) == 1:
        return FittedProcess(Process(tuple(margins)), JointParameters(reversion))

    process = COUPLINGS[coupling](tuple(margins), Copula("gaussian", 0.0))
    ranking = rank_copulas(process.observed_intervals())
    series = np.array([margin.model.indexed.data.series for margin in margins])

    def correlation(values: Floats) -> float:
        returns, volume = process.coupled_sizes(values)
        return float(np.corrcoef(returns, margins[1].reversion.deviation(volume) if seasonal else volume)[0, 1])

    target = correlation(series)
    able = (copula for copula, _ in ranking if target >= 0 or copula.bounds[0] < 0)
    chosen = next(able if family == "auto" else (copula for copula, _ in ranking if copula.family == family))
    bars = min(10 * series.shape[1], _LONGEST_TRIAL)
    start = start if start and start.family == chosen.family else None
    process, slope = _matched(replace(process, copula=chosen), correlation, target, bars=bars, key=key, start=start)
    dependence = Dependence(
        coupling=coupling,
        copula=process.copula,
        slope=slope,
        ranking=tuple(RankedCopula(copula, gain) for copula, gain in ranking),
        pooled=_pooled_shares(process),
    )
    return FittedProcess(process, JointParameters(reversion, dependence))


def fit_margin(series: str, model: Chain, seen: tuple[float, float], key: tuple[str | int, ...]) -> Margin:
    """Give a chain its reversion. Volume's anchor is shifted so that simulated volume keeps to its typical level."""
    margin = reverting_margin(model, reversion_of(series, model.indexed.data.series, seen))
    if series == "returns":
        return margin
    random = generator(*key, "centre")
    path_state = (pilot := Process((margin,))).long_run(random)
    excess = path_state.excess[0, 0] + pilot.simulate(path_state, 50_000, random).values[0, 0].cumsum()
    return replace(margin, reversion=replace(margin.reversion, centre=float(excess.mean())))


def _matched(
    process: JointProcess,
    measure: Callable[[Floats], float],
    target: float,
    bars: int,
    key: tuple[str | int, ...],
    start: CopulaStart | None,
) -> tuple[JointProcess, float]:
    """Move tau until the simulated correlation is the target. Return its slope in tau too."""

    def trial(copula: Copula, length: int) -> Floats:
        tried, random = replace(process, copula=copula), generator(*key, "match")
        return tried.simulate(tried.long_run(random), length, random).values[:, 0]

    # The correlation is nearly proportional to tau.
    slope = start.slope if start else max(measure(trial(process.copula.at(_PROBE_TAU), bars // 3)) / _PROBE_TAU, 0.05)
    copula = process.copula.at(start.tau if start else target / slope)
    for _ in range(4):
        miss = target - measure(trial(copula, bars))
        copula = copula.at(copula.tau + miss / slope)
        if abs(miss) < _CLOSE_ENOUGH:
            break
    return replace(process, copula=copula), slope


def _pooled_shares(process: JointProcess) -> dict[str, list[int]]:
    """Count the data's observations that fall in cells which back off, and all of them."""
    counts = {}
    for series, margin in zip(("return", "volume"), process.margins, strict=True):
        rows = margin.history.row[margin.history.age == 1]
        counts[f"{series} sojourns"] = [int(margin.kernel.borrowed[rows].sum()), len(rows)]
        counts[f"{series} draws"] = [margin.pooled_draws, len(margin.history.row)]
    if isinstance(process, PaperCoupling):
        counts["waiting times"] = [process.pooled_waits, len(process.jump_times) - 1]
    return counts
