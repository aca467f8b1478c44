"""The columns that a fold stores."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.evaluation.coverage import UPPER
from wismc_dist.forecasting.table import risk_columns
from wismc_dist.jobs.forecast_request import Every
from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecasts.return_law import ReturnLaw, Risk

_BAND = 0.025, 0.975
Measure = Callable[[ReturnLaw, Sequence[float], Sequence[float]], Risk]  # at some confidences, and some chances


class FoldTable(NamedTuple):
    """A fold's forecasts with their outcomes. The column ``position`` counts returns, or closes, from its start."""

    columns: dict[str, np.ndarray]  # none if it has no forecast
    every: Every
    length: int  # how far the next fold's start lies from its own, counted as the positions are


def _risk(law: ReturnLaw, confidences: Sequence[float], chances: Sequence[float]) -> Risk:
    return Risk.of([law], confidences, chances)


def both_tails(
    prefix: str, laws: Iterable[ReturnLaw], confidences: Sequence[float], measure: Measure = _risk
) -> dict[str, Floats]:
    """Measure some laws, a block at a time. The upper tail's VaR and ES are those of the opposite return."""
    blocks = []
    for law in laws:
        risk = measure(law, confidences, _BAND)
        opposite = risk_columns(measure(law._replace(shape=-law.shape[:, ::-1]), confidences, ()), confidences)
        blocks.append(
            risk_columns(risk, confidences)
            | {"low": risk.quantiles[:, 0], "high": risk.quantiles[:, 1]}
            | {UPPER + name: values for name, values in opposite.items() if name != "volatility"}
        )
    return {prefix + name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
