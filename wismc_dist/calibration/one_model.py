"""Fitting one model with given parameters, in memory."""

from functools import partial

import numpy as np

from wismc_dist.calibration.joining import join_chains
from wismc_dist.calibration.jumps import with_jumps
from wismc_dist.calibration.tasks.prepare_series import prepared, usable_series
from wismc_dist.calibration.tasks.series_cache import in_states
from wismc_dist.errors import InputError
from wismc_dist.fitted.data import DataInMemory
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import Bars
from wismc_dist.market.return_notes import notes_on_returns
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.jumps import jump_limit
from wismc_dist.runs.data_summary import DataSummary

_FEWEST_RETURNS = 100


def fit_one(data: Bars | Returns, settings: Settings) -> SymbolModel:
    """Fit the one cell of the settings to each series."""
    if isinstance(data, Returns):
        summary = with_jumps(
            _describe(data, settings), data.value, jump_limit(data.value), partial(_named_return, data)
        )
        own = DataInMemory(data, None, summary.jump_limit)
    else:
        days, _, summary, seasons = prepared(TradingDays(shape(data, settings), settings), settings)
        own = DataInMemory(days, seasons, summary.jump_limit)
    chains = {name: _chain(name, own.series[name], settings) for name in usable_series(summary, settings)}
    model = join_chains(chains, summary, own, settings)
    return model.with_bias_corrected(settings.seed)


def _named_return(returns: Returns, place: int) -> str:
    return f"{returns.value[place]:+.3g} at {returns.stamp(place)}"


def _chain(series: str, values: Floats, settings: Settings) -> Chain:
    (cell,) = settings.cells(series)
    indexed = Indexed(in_states(series, values, cell.states, settings), cell.decay)
    return Chain(indexed, indexed.level_edges(cell.levels, settings.level_binning), settings.draws)


def _describe(returns: Returns, settings: Settings) -> DataSummary:
    if settings.seasonal:
        raise InputError("Bare returns have no sessions. Give bars with times and prices, or leave out --seasonal.")
    if len(returns) < _FEWEST_RETURNS:
        raise InputError(f"Too few returns: there are {len(returns)}, and a fit needs {_FEWEST_RETURNS}. Give more.")
    moves = {"returns": int(np.count_nonzero(returns.value))}
    return DataSummary(
        symbol=returns.symbol, returns=len(returns), fitted=len(returns), moves=moves, notes=notes_on_returns(returns)
    )
