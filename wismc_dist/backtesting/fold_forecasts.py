"""The task after a fold's calibration: forecast the days that follow, with the model and with the baselines."""

from dataclasses import replace

from wismc_dist.backtesting.bar_forecasts import bar_forecasts
from wismc_dist.backtesting.close_forecasts import close_forecasts
from wismc_dist.backtesting.folds import Fold
from wismc_dist.calibration.joining import join_chains
from wismc_dist.fitted.data import StoredData
from wismc_dist.forecasting.tracker import Tracker
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.bars import Bars
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.location import Location
from wismc_dist.storage.records import read_record, write_record


def is_stored(place: Location) -> bool:
    """Whether a fold's forecasts are stored whole."""
    return read_record(place) is not None


def forecast_fold(fold: Fold, store: SymbolStore) -> None:
    """Store a fold's forecasts with their outcomes."""
    if is_stored(fold.place):
        return
    tracker, (horizon,) = fold_tracker(store, fold.plan.settings), fold.request.horizon
    own = tracker.model.trading_days
    table = (close_forecasts if horizon.closes else bar_forecasts)(fold, tracker, fold_bars(fold, tracker))
    attrs = {
        "horizon": tracker.forecaster.bars_in(horizon),
        "every": table.every,
        "zone": own.zone,
        "returns": table.length,
        "warnings": tracker.model.summary.warnings,
        "refit": {"fitted_to": own.bars.stamp(-1)[:10], **store.fit("returns").cell._asdict()},
    }
    write_record(fold.place, attrs, {name: (("forecast",), values) for name, values in table.columns.items()})


def fold_bars(fold: Fold, tracker: Tracker) -> Bars:
    """Read a fold's bars, and shape them as its window's were."""
    own = tracker.model.trading_days
    return shape(replace(fold.bars.load(), at_end=own.bars.at_end), own.shaping, guess=False)


def fold_tracker(store: SymbolStore, settings: Settings) -> Tracker:
    """Rebuild a window's model of returns."""
    model = join_chains({"returns": load_chain(store, "returns")}, read_summary(store), StoredData(store), settings)
    return Tracker.of(model.with_bias_corrected(settings.seed))
