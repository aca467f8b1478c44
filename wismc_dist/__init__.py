"""Calibrate weighted-indexed semi-Markov chains of intraday returns, volumes and waiting times.

The names below are the public interface. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wismc_dist.errors import InputError, LockedError, WismcError, WismcWarning
from wismc_dist.version import VERSION

if TYPE_CHECKING:
    from wismc_dist.api.backtest import Backtest
    from wismc_dist.api.fit import Fit
    from wismc_dist.api.fitting import fit, fit_universe, load
    from wismc_dist.api.functions import backtest, calibrate, facts, open_run, refit, refit_history
    from wismc_dist.api.joint import Joint
    from wismc_dist.api.run import Run
    from wismc_dist.api.stylised_facts import Facts
    from wismc_dist.api.universe import Universe
    from wismc_dist.api.wismc import Wismc
    from wismc_dist.market.synthetic import synthetic_market, synthetic_stock
    from wismc_dist.model.joint.triplet import Triplet

__version__ = VERSION
__all__ = [
    "Backtest",
    "Facts",
    "Fit",
    "InputError",
    "Joint",
    "LockedError",
    "Run",
    "Triplet",
    "Universe",
    "Wismc",
    "WismcError",
    "WismcWarning",
    "backtest",
    "calibrate",
    "facts",
    "fit",
    "fit_universe",
    "load",
    "open_run",
    "refit",
    "refit_history",
    "synthetic_market",
    "synthetic_stock",
]

_HOMES = {
    **dict.fromkeys(("backtest", "calibrate", "facts", "open_run", "refit", "refit_history"), "api.functions"),
    "Fit": "api.fit",
    **dict.fromkeys(("fit", "fit_universe", "load"), "api.fitting"),
    "Backtest": "api.backtest",
    **dict.fromkeys(("synthetic_market", "synthetic_stock"), "market.synthetic"),
    "Universe": "api.universe",
    "Facts": "api.stylised_facts",
    "Joint": "api.joint",
    "Run": "api.run",
    "Triplet": "model.joint.triplet",
    "Wismc": "api.wismc",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module(f"{__name__}.figures")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
