"""The task after a symbol's grid: fit the joint model, and set its behaviour beside the market's."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wismc_dist.calibration.joining import join_chains
from wismc_dist.calibration.tasks.paths_score import paths_scores
from wismc_dist.evaluation.daily_facts import DailyComparison, DailyFacts, most_typical
from wismc_dist.evaluation.simple_rules import RulesComparison, SimpleRules, compare_rules
from wismc_dist.evaluation.stylised_facts import fact_states, stylised_facts
from wismc_dist.fitted.data import StoredData
from wismc_dist.fitted.symbol_model import SymbolModel
from wismc_dist.jobs.settings import Settings
from wismc_dist.market.series import series_in
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.joint.parameters import CopulaStart
from wismc_dist.model.joint.passage import Event, estimate, passed_by
from wismc_dist.model.joint.process import Process
from wismc_dist.model.seasons.simulation import ChainPaths
from wismc_dist.model.streams import generator
from wismc_dist.runs.data_summary import read_summary
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import read_attrs, write_record

_THRESHOLDS = {"returns": float(np.log(1.005)), "volume": float(np.log(100))}  # the paper's
_HORIZON = 120
_BATCHES = 8
_PATHS = 8  # of the data's own days
_MOST_HELD = 2**21  # bars of simulated paths that are held for the comparison


class _Comparison(NamedTuple):
    """The market's series and a long simulation of them, each with its values of the volume chain."""

    market: dict[str, Floats]
    shown: dict[str, Floats]  # one path of the market's length
    simulated: dict[str, Floats]
    simulated_volume_chain: Floats


def analyse(store: SymbolStore, settings: Settings, copula: CopulaStart | None, bias: Sequence[float]) -> None:
    """Store the joint model's parameters, its paths' MAPE, and its facts and first passage beside the market's.

    The ``copula`` and the ``bias`` are those of the last fit, if this one may start from it.
    """
    place = store.place / store.entry.analysis
    if read_attrs(place) is not None:
        return
    chains = {series: load_chain(store, series) for series in store.entry.fits}
    model = join_chains(chains, read_summary(store), StoredData(store), settings, copula)
    fitted = {series: chain.indexed.data.series for series, chain in chains.items()}
    random = generator(settings.seed, store.symbol, "analysis")
    analysis: dict[str, object] = {}
    if model.seasonal:
        paths = model.pilot_paths(settings.seed)
        shared = list(itertools.islice(paths, min(_path_count(settings), _MOST_HELD // model.summary.fitted)))
        is_kept = bias and all(store.fit(series).was_kept for series in chains)
        model = model.with_bias_corrected(
            settings.seed, itertools.chain(shared, paths), np.array(bias) if is_kept else None
        )
        comparison, analysis["days"], analysis["rules"] = _of_days(
            model, itertools.chain(shared, paths), settings, random
        )
    else:
        comparison = _of_bars(model.process, fitted, random)
    analysis["process"] = model.recorded_process()
    analysis["paths"] = paths_scores(model, store, settings)

    market, shown, simulated, volume_chain = comparison
    bars, states = model.summary.fitted, fact_states(market)
    sides = {"market": market, "model": shown}
    analysis["facts"] = {side: stylised_facts(series, states, settings.lags) for side, series in sides.items()}
    horizon, volume = min(_HORIZON, bars // 4), chains["volume"].states if len(chains) > 1 else None

    def signs(values: Floats) -> Ints | None:
        return None if volume is None else np.sign(volume.bins)[volume.assign(values)]

    observed = _passages(market, horizon, 1, signs([*fitted.values()][-1]))
    modelled = _passages(simulated, horizon, 4, signs(volume_chain))
    analysis["passage"] = {
        name: _curves(observed[name], modelled[name], horizon)
        for name in observed
        if len(observed[name]) and len(modelled[name])
    }
    write_record(place, analysis)


def _path_count(settings: Settings) -> int:
    return min(settings.replications, _PATHS)


def _long_enough(bars: int) -> int:
    """Return the length of the simulation that is set beside some bars of data."""
    return max(bars, min(10 * bars, 400_000))


def _of_bars(process: Process, market: dict[str, Floats], random: np.random.Generator) -> _Comparison:
    """Simulate a long path."""
    bars = len(next(iter(market.values())))
    simulated = process.simulate(process.long_run(random), _long_enough(bars), random).values[:, 0]
    return _Comparison(
        market=market,
        shown=dict(zip(market, simulated[:, :bars], strict=True)),
        simulated=dict(zip(market, simulated, strict=True)),
        simulated_volume_chain=simulated[-1],
    )


def _of_days(
    model: SymbolModel, paths: Iterator[ChainPaths], settings: Settings, random: np.random.Generator
) -> tuple[_Comparison, DailyComparison, RulesComparison]:
    """Simulate the data's own days. Return the daily facts too, and what simple rules earn."""
    process, real = model.day_process, model.day_process.days
    facts, held, measured = DailyFacts(model.trading_days, real, process.series), [], []
    rules, traded = SimpleRules(real.schedule.day, real.schedule.after_break), []
    bars = model.summary.fitted
    for number, own in enumerate(itertools.islice(paths, _path_count(settings))):
        path = process.with_seasons(own, process.some_morning(random), real.schedule, random)
        measured.append(facts.measure(path.path(0)))
        traded.append(rules.measure(path.log_return[0]))
        if number * bars < _MOST_HELD:
            held.append(path)
    shown = held[most_typical(measured, among=len(held))].path(0)
    kept = held[: math.ceil(_long_enough(bars) / bars)]
    market, each = series_in(real), [series_in(path.path(0)) for path in kept]
    comparison = _Comparison(
        market={series: market[series] for series in process.series},
        shown={series: values for series, values in series_in(shown).items() if series in process.series},
        simulated={series: np.concatenate([path[series] for path in each]) for series in process.series},
        simulated_volume_chain=np.concatenate([path.chains[-1, 0] for path in kept]),
    )
    return comparison, facts.compare(measured, shown), compare_rules(rules.measure(real.log_return), traded)


def _passages(series: Mapping[str, Floats], horizon: int, stride: int, signs: Ints | None) -> dict[str, Ints]:
    """Time each series' passage; with two, their joint passages too, and the price's by the volume state's sign."""
    starts = np.arange(0, len(next(iter(series.values()))) - horizon, stride)
    times = {name: Event((_THRESHOLDS[name],)).times([values], starts, horizon) for name, values in series.items()}
    if signs is None:
        return times
    given = {
        f"after {name} volume": times["returns"][signs[starts] == sign]
        for sign, name in enumerate(["falling", "steady", "rising"], -1)
    }
    return times | {"either": np.minimum(*times.values()), "both": np.maximum(*times.values())} | given


def _curves(observed: Ints, modelled: Ints, horizon: int) -> dict[str, list[float]]:
    batches = np.array_split(modelled, _BATCHES)
    model, low, high = estimate(
        np.array([passed_by(times, horizon) for times in batches]), np.array([*map(len, batches)])
    )
    curves = {"observed": passed_by(observed, horizon) / len(observed), "model": model, "low": low, "high": high}
    return {name: curve.round(6).tolist() for name, curve in curves.items()}
