"""The last step for a series: score the chosen cell on fresh random numbers, and store the result."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wismc_dist.calibration.search import Selection
from wismc_dist.calibration.settings import Cell
from wismc_dist.calibration.workbench import Workbench
from wismc_dist.model.arrays import Floats
from wismc_dist.model.forecast import log_scores
from wismc_dist.model.index import Indexed
from wismc_dist.model.replications import simulate_acfs
from wismc_dist.model.score import Score, Target
from wismc_dist.model.states import MOST_LEVELS, MOST_STATES
from wismc_dist.model.wismc import Wismc, scoring_chain, without_index
from wismc_dist.storage.records import write_record

_SIDE_REPLICATIONS = 32  # for the figures that stand beside the headline
_BLOCKS = 20  # of the held-out bars, for the error of their mean


def fresh_acfs(bench: Workbench, model: Wismc, sizes: Floats, replications: int) -> Floats:
    """Simulate a model on random numbers that played no part in choosing it."""
    chain = scoring_chain(model, sizes)
    streams = (bench.stream("fresh", number) for number in range(replications))
    return simulate_acfs(((chain, stream) for stream in streams), len(sizes), bench.settings.lags)


def store_choice(bench: Workbench, selection: Selection, used: Mapping[Cell, dict[str, Any]]) -> None:
    """Store a series' headline figures, its model's parameters, its ACF and its grid."""
    settings, cell = bench.settings, selection.chosen
    model = bench.fit(Indexed(bench.discretised(cell.states), cell.decay), cell)
    sizes, target = bench.scored(cell.states, settings.target)
    acfs = fresh_acfs(bench, model, sizes, settings.fresh)
    score = Score.of(acfs, target)
    other = "raw" if settings.target == "discretised" else "discretised"
    other_sizes, other_target = bench.scored(cell.states, other)
    other_score = Score.of(fresh_acfs(bench, model, other_sizes, _SIDE_REPLICATIONS), other_target)
    mapes = {settings.target: score.mape, other: other_score.mape}
    edges = _edges_reached(bench, selection)
    result = {
        "symbol": bench.plan.source.symbol,
        "series": bench.series,
        **cell._asdict(),
        "mape": score.mape,
        "mape_se": score.error,
        **used[cell],
        "target": settings.target,
        "mape_raw": mapes["raw"],
        "mape_discretised": mapes["discretised"],
        "mape_grid": selection.scores[cell].mape,
        "ties": len(selection.ties) - 1,
        "bars": target.bars,
        "lags_scored": int(target.significant.sum()),
        "lags_left_out": int((~target.significant).sum()),
        "has_memory": target.has_memory,
        "borrowed_rows": int(model.kernel.borrowed.sum()),
        "on_edge": list(edges),
        "warnings": list(_warnings(target, cell, edges)),
    }
    low, high = np.quantile(acfs, [0.025, 0.975], axis=0)
    curves = {"real": target.acf, "model": acfs.mean(axis=0), "low": low, "high": high}
    if settings.holdout:
        figures, curves["held_out"] = _holdout(bench, cell.states, model, curves["model"])
        result |= figures
    record = {
        "settings": settings.model_dump(mode="json"),
        "result": result,
        "model": {
            "edges": model.states.edges.tolist(),
            "decay": model.decay,
            "level_edges": model.level_edges.tolist(),
            "draws": model.draws,
        },
        "acf": {"band": target.band, **{name: curve.tolist() for name, curve in curves.items()}},
        "grid": [_grid_row(selection, scored) | used[scored] for scored in sorted(selection.scores)],
    }
    store = bench.plan.store
    write_record(store.place / store.entry.fits[bench.series], record)


def _holdout(bench: Workbench, states: int, model: Wismc, model_acf: Floats) -> tuple[dict[str, Any], Floats]:
    """Test the model on the held-out days beside two baselines. Return the figures, and those days' ACF."""
    settings, record = bench.settings, bench.plan.store.series(bench.series)
    series, first = record.arrays[bench.series], record.attrs["fitted"]
    later = series[first:] if settings.target == "raw" else model.states.values[model.states.assign(series[first:])]
    target = Target.of(later, settings.lags, settings.power)
    sizes, training = bench.scored(states, settings.target)
    plain_acf = fresh_acfs(bench, without_index(model), sizes, _SIDE_REPLICATIONS).mean(axis=0)
    own, plain = log_scores(model, series, first)
    gains = [block.mean() for block in np.array_split(own - plain, _BLOCKS)]
    figures = {
        "bars": len(later),
        "mape": float(target.mape(model_acf)),
        "mape_training_acf": float(target.mape(training.acf)),
        "mape_semi_markov": float(target.mape(plain_acf)),
        "log_score": float(own.mean()),
        "log_score_semi_markov": float(plain.mean()),
        "log_score_gain_se": float(np.std(gains, ddof=1) / np.sqrt(_BLOCKS)),
    }
    return {f"holdout_{name}": value for name, value in figures.items()}, target.acf


def _grid_row(selection: Selection, cell: Cell) -> dict[str, Any]:
    score = selection.scores[cell]
    status = "best" if cell == selection.chosen else "tie" if cell in selection.ties else "beaten"
    status = "dropped" if cell in selection.dropped else status
    figures = {"mape": score.mape, "mape_se": score.error, "replications": len(score.left_out)}
    return {**cell._asdict(), **figures, "status": status}


def _edges_reached(bench: Workbench, selection: Selection) -> dict[str, str]:
    """Find the axes on whose edge the chosen cell lies, and the way to widen each.

    Of two numbers of states or levels, either is an edge, which tells nothing.
    """
    reached = {}
    limits = {"states": (3, MOST_STATES), "decay": (0, 1), "levels": (1, MOST_LEVELS)}
    for axis, values in zip(Cell._fields, zip(*bench.settings.cells(bench.series), strict=True), strict=True):
        value = getattr(selection.chosen, axis)
        searched = len(set(values)) >= (2 if axis == "decay" else 3)
        if searched and value in (min(values), max(values)) and value not in limits[axis]:
            reached[axis] = "below" if value == min(values) else "above"
    return reached


def _warnings(target: Target, cell: Cell, edges: Mapping[str, str]) -> Iterator[str]:
    if not target.has_memory:
        yield (
            f"No memory to calibrate: only {target.significant.sum()} of {len(target.acf)} lags of the real ACF "
            "stand out from noise, so the MAPE means little."
        )
    elif edges:
        wider = " and ".join(f"--{axis} {way} {getattr(cell, axis):g}" for axis, way in edges.items())
        yield f"The best cell lies on the grid's edge. Try {wider} as well."
