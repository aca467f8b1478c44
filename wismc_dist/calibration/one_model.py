"""Fitting one model with given parameters, in memory."""

import numpy as np

from wismc_dist.calibration.tasks.paths_score import volume_range
from wismc_dist.calibration.tasks.prepare_series import prepared, usable_series
from wismc_dist.calibration.tasks.series_cache import in_states
from wismc_dist.errors import InputError
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import Bars
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.model.chain.chain import Chain
from wismc_dist.model.chain.index import Indexed
from wismc_dist.model.joint.fitting import fit_process

_FEWEST_RETURNS = 100


def fit_one(data: Bars | Returns, settings: Settings) -> SymbolModel:
    """Fit the one cell of the settings to each series."""
    observed: TradingDays | Returns
    if isinstance(data, Returns):
        observed, values, attrs, seasons = data, {"returns": data.value}, _describe(data, settings), None
    else:
        values, attrs, seasons = prepared(observed := TradingDays(shape(data, settings), settings), settings)
    series, chains = {name: values[name] for name in usable_series(attrs, settings)}, {}
    for name, own in series.items():
        (cell,) = settings.cells(name)
        indexed = Indexed(in_states(name, own, cell.states, settings), cell.decay)
        chains[name] = Chain(indexed, indexed.level_edges(cell.levels, settings.level_binning), settings.draws)
    key = settings.seed, data.symbol
    joint = fit_process(chains, settings.coupling, settings.copula, volume_range(attrs), key, bool(settings.seasonal))
    fitted = SymbolModel(joint.process, joint.parameters, series, attrs, lambda: (observed, seasons))
    return fitted.centred(settings.seed) if settings.seasonal else fitted


def _describe(returns: Returns, settings: Settings) -> dict[str, object]:
    if settings.seasonal:
        raise InputError("Bare returns have no sessions. Give bars with times and prices, or leave out --seasonal.")
    if len(returns) < _FEWEST_RETURNS:
        raise InputError(f"Too few returns: there are {len(returns)}, and a fit needs {_FEWEST_RETURNS}. Give more.")
    return {
        "symbol": returns.symbol,
        **dict.fromkeys(("bars", "fitted"), len(returns)),
        "moves": {"returns": int(np.count_nonzero(returns.value))},
        **dict.fromkeys(("last_price", "last_volume", "typical_volume", "volume_range")),
        "notes": [],
    }
