"""The task after a symbol's grid: fit the joint model, and set its behaviour beside the market's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wismc_dist.evaluation.stylised_facts import fact_states, stylised_facts
from wismc_dist.jobs.settings import Settings
from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.states import States
from wismc_dist.model.joint.fitting import fit_process
from wismc_dist.model.joint.passage import Event, estimate, passed_by
from wismc_dist.model.streams import generator
from wismc_dist.runs.results import load_chain
from wismc_dist.runs.store import SymbolStore
from wismc_dist.storage.records import read_attrs, write_record

_THRESHOLDS = {"returns": float(np.log(1.005)), "volume": float(np.log(100))}  # the paper's
_HORIZON = 120
_BATCHES = 8


def analyse(store: SymbolStore, settings: Settings) -> None:
    """Store the joint model's parameters, the stylised facts of market and model, and first-passage curves."""
    place = store.place / store.entry.analysis
    if read_attrs(place) is not None:
        return
    models = {series: load_chain(store, series) for series in store.entry.fits}
    key = settings.seed, store.entry.symbol
    data = store.series().attrs
    low, high = np.log(np.divide(data["volume_range"], data["typical_volume"])) if "volume" in models else (0, 0)
    process, parameters = fit_process(models, settings.coupling, settings.copula, (float(low), float(high)), key)
    market = {series: model.indexed.data.series for series, model in models.items()}
    bars, random = len(next(iter(market.values()))), generator(*key, "analysis")
    paths = process.walk(process.long_run(random), max(bars, min(10 * bars, 400_000)), random)
    simulated = dict(zip(models, paths.values[:, 0], strict=True))

    states = fact_states(market)
    as_long = {series: values[:bars] for series, values in simulated.items()}
    facts = {
        side: stylised_facts(series, states, settings.lags) for side, series in [("market", market), ("model", as_long)]
    }
    horizon, volume = min(_HORIZON, bars // 4), models["volume"].states if "volume" in models else None
    observed, modelled = _passages(market, horizon, 1, volume), _passages(simulated, horizon, 4, volume)
    passage = {
        name: _curves(observed[name], modelled[name], horizon)
        for name in observed
        if len(observed[name]) and len(modelled[name])
    }
    write_record(place, {"process": parameters, "facts": facts, "passage": passage})


def _passages(series: Mapping[str, Floats], horizon: int, stride: int, volume: States | None) -> dict[str, Ints]:
    """Time each series' passage, and with two series their joint passages and the price's by starting volume."""
    starts = np.arange(0, len(next(iter(series.values()))) - horizon, stride)
    times = {name: Event((_THRESHOLDS[name],)).times([values], starts, horizon) for name, values in series.items()}
    if volume is None or len(series) == 1:
        return times
    signs = np.sign(volume.bins)[volume.assign(series["volume"][starts])]
    given = {
        f"after {name} volume": times["returns"][signs == sign]
        for sign, name in enumerate(["falling", "steady", "rising"], -1)
    }
    return times | {"either": np.minimum(*times.values()), "both": np.maximum(*times.values())} | given


def _curves(observed: Ints, modelled: Ints, horizon: int) -> dict[str, Any]:
    batches = np.array_split(modelled, _BATCHES)
    model, low, high = estimate(
        np.array([passed_by(times, horizon) for times in batches]), np.array([*map(len, batches)])
    )
    curves = {"observed": passed_by(observed, horizon) / len(observed), "model": model, "low": low, "high": high}
    return {name: curve.round(6).tolist() for name, curve in curves.items()}
