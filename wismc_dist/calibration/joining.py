"""From a symbol's chains to its model."""

from collections.abc import Mapping

from wismc_dist.fitted.data import ModelData
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.jobs.settings import Settings
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.joint.fitting import fit_process
from wismc_dist.model.joint.parameters import CopulaStart
from wismc_dist.runs.data_summary import DataSummary


def join_chains(
    chains: Mapping[str, Chain],
    summary: DataSummary,
    data: ModelData,
    settings: Settings,
    start: CopulaStart | None = None,
) -> SymbolModel:
    """Fit the joint parameters. Return the model, whose bias is not yet corrected."""
    joint = fit_process(
        chains,
        coupling=settings.coupling,
        family=settings.copula,
        volume_range=summary.excess_range,
        key=(settings.seed, summary.symbol),
        seasonal=summary.seasonal,
        start=start,
    )
    return SymbolModel(summary=summary, data=data, joint=joint)
