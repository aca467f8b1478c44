"""The step after all of a seasonal run's fits: simulate its stocks together, and set that beside the market."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from wismc_dist.errors import InputError
from wismc_dist.evaluation.co_movement import CoMovement, co_movement
from wismc_dist.evaluation.simple_rules import RulesComparison, SimpleRules, compare_rules
from wismc_dist.fitted.loading import load_model
from wismc_dist.model.arrays import Flags, Floats
from wismc_dist.model.streams import generator
from wismc_dist.model.together.plan import Layout
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.market_comparison import MarketComparison, Together, read_comparison, write_comparison
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import SymbolStore
from wismc_dist.runtime.graph import Flow, Task
from wismc_dist.simulation.market import Market, market_flow
from wismc_dist.simulation.path_request import PathRequest
from wismc_dist.simulation.together import driven_process, plan_of, whole_days

Key = TypeVar("Key")
_MOST_STOCKS, _MOST_BARS = 24, 2**22  # the bars are those of one path of all the stocks
_PATHS = 4
_FEWEST_DAYS = 10  # that all the stocks have
_REQUEST = PathRequest.model_validate({"days": 1, "together": True})


class _Sides(NamedTuple):
    """One stock's real days and then its simulated paths, each over the market's donors."""

    moves: Floats  # [side, day, bar]
    volume: Floats  # [side, day]
    has_day: Flags  # whether the stock has each real day whole
    rules: RulesComparison


def comparison_flow(results: Results) -> Flow:
    """Store the comparison, unless it is there. Stocks that cannot be simulated together get the reason instead."""
    if not results.manifest.job.get("seasonal") or read_comparison(results):
        return
    stores = _sample([*results.symbols()])
    try:
        market, _, warnings = yield from market_flow(stores, _REQUEST)
    except InputError as error:
        write_comparison(results, {"warnings": [str(error)], "days": 0, "paths": 0, "stocks": {}})
        return
    sides: list[_Sides] = yield [Task(simulate_sides, (store, market)) for store in stores]
    comparison: MarketComparison = {
        "warnings": warnings,
        "days": len(market.dates),
        "paths": _PATHS,
        "stocks": {store.symbol: own.rules for store, own in zip(stores, sides, strict=True)},
    }
    common = np.all([own.has_day for own in sides], axis=0)
    if sides[1:] and np.count_nonzero(common) >= _FEWEST_DAYS:
        comparison["together"] = _together(sides, common, market.grid.after_break)
    write_comparison(results, comparison)


def simulate_sides(store: SymbolStore, market: Market) -> _Sides:
    """Lay a stock's real days on the grid, and simulate as many regular days."""
    model, grid, dates = load_model(store), market.grid, np.array(market.dates)
    moves, volume = np.zeros((2, 1 + _PATHS, len(dates), len(grid)), np.float32)

    real, process = model.day_process.days, driven_process(model, market, _REQUEST.seed)
    day, column, after_break = grid.layout(model.trading_days, real.schedule)
    kept = np.isin(day, dates) & (column >= 0)
    cells = np.searchsorted(dates, day[kept]), column[kept]
    moves[0][cells], volume[0][cells] = (real.log_return * ~after_break)[kept], real.volume[kept]
    moves[0, :, 0] = process.donor_days.openings.at(0).moves

    days = np.arange(len(dates))
    layout = Layout(
        days.repeat(len(grid)), np.tile(np.arange(len(grid)), len(days)), np.tile(grid.after_break, len(days))
    )
    plan = plan_of(market, _REQUEST, layout, range(_PATHS), range(len(days)))
    driven = process.simulate(process.on_mornings(plan.donors[:, 0], generator(store.symbol, "start")), plan)
    moves[1:], volume[1:] = (values.reshape(moves[1:].shape) for values in (driven.log_return, driven.volume))

    has_day = np.isin(dates, whole_days(model, grid).fitted_dates)
    rules = SimpleRules(layout.day, layout.after_break)
    paths = [rules.measure(path) for path in driven.log_return]
    return _Sides(
        moves=moves,
        volume=volume.sum(axis=-1) * ("volume" in model.chains),
        has_day=has_day,
        rules=compare_rules(SimpleRules(real.schedule.day, real.schedule.after_break).measure(real.log_return), paths),
    )


def _sample(stores: Sequence[SymbolStore]) -> list[SymbolStore]:
    """Take stocks evenly from the list of names, as many as the client can hold."""
    most = min(max(_MOST_BARS // read_summary(stores[0]).fitted, 2), _MOST_STOCKS, len(stores))
    return [stores[at * len(stores) // most] for at in range(most)]


def _together(sides: Sequence[_Sides], common: Flags, after_break: Flags) -> Together:
    def measured(side: int, days: Flags | slice) -> CoMovement:
        moves, volume = ([own.moves[side, days] for own in sides], [own.volume[side, days] for own in sides])
        return co_movement(np.array(moves), np.array(volume), after_break)

    market, paths = measured(0, common), [measured(1 + path, slice(None)) for path in range(_PATHS)]
    correlations = _side_by_side(market.correlations, [path.correlations for path in paths])
    return {
        "horizons": list(correlations),
        "correlations": list(correlations.values()),
        "ties": _side_by_side(market.ties, [path.ties for path in paths]),
    }


def _side_by_side(market: dict[Key, float], paths: Sequence[dict[Key, float]]) -> dict[Key, list[float]]:
    shared = (key for key in market if all(key in path for path in paths))
    return {key: [round(market[key], 4), round(float(np.mean([path[key] for path in paths])), 4)] for key in shared}
