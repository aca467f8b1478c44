"""Rebuilding a model from what was stored."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from wismc_dist.fitted.data import ModelData, StoredData
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.compiled.season_tables import Seasons
from wismc_dist.model.joint.fitting import FittedProcess
from wismc_dist.model.joint.parameters import JointParameters
from wismc_dist.model.seasons.bias import BiasCorrection
from wismc_dist.runs.data_summary import DataSummary, read_summary
from wismc_dist.runs.days import read_days
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore

ModelSource: TypeAlias = SymbolStore | SymbolModel  # a task is given a store, and Python may hold a model that has none


def restored_model(
    summary: DataSummary, data: ModelData, chains: Mapping[str, Chain], process: Mapping[str, Any]
) -> SymbolModel:
    """Join chains by the JSON that `SymbolModel.recorded_process` gave."""
    joint = FittedProcess.build(chains, JointParameters.parse(process))
    correction = BiasCorrection.parse(process["centring"]) if "centring" in process else BiasCorrection.none()
    return SymbolModel(summary=summary, data=data, joint=joint, correction=correction)


def load_model(source: ModelSource) -> SymbolModel:
    """Return a model, from the run store if need be. A worker keeps it for its next task."""
    return source if isinstance(source, SymbolModel) else _from_store(source)


def load_days(source: ModelSource) -> tuple[TradingDays, Seasons | None]:
    """Return a model's days and any seasons, without loading the model."""
    return (source.trading_days, source.data.seasons) if isinstance(source, SymbolModel) else read_days(source)


def series_of(source: ModelSource) -> Collection[str]:
    """Name the series that were calibrated."""
    return source.chains if isinstance(source, SymbolModel) else source.entry.fits


def load_summary(source: ModelSource) -> DataSummary:
    """Return the facts about a model's data, without loading the model."""
    return source.summary if isinstance(source, SymbolModel) else read_summary(source)


def load_parameters(source: ModelSource) -> JointParameters:
    """Return a model's joint parameters, without loading the model."""
    if isinstance(source, SymbolModel):
        return source.joint.parameters
    return JointParameters.parse(source.analysis()["process"])


@lru_cache(maxsize=2)
def _from_store(store: SymbolStore) -> SymbolModel:
    chains = {series: load_chain(store, series) for series in store.entry.fits}
    return restored_model(read_summary(store), StoredData(store), chains, store.analysis()["process"])
