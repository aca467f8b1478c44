"""A backtest's forecasts against their outcomes and the baselines, as plain JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wismc_dist.evaluation import forecast_tests, losses
from wismc_dist.evaluation.outcomes import apart
from wismc_dist.model.arrays import Floats

Columns = Mapping[str, np.ndarray]
PREFIXES = {"WISMC": "", "component GARCH": "garch_", "HAR": "har_"}  # of each model's columns
SIGNIFICANT = 0.05
_MOST_POINTS = 400  # of the chart of bands


def scorecard(columns: Columns, levels: Mapping[str, float], horizon: int, every: int) -> dict[str, Any]:
    """Judge the forecasts that have an outcome. ``levels`` maps the ends of the VaR's columns to its confidences."""
    known = ~np.isnan(columns["log_return"])
    own, closes = (
        {name: values[known & columns[kind]] for name, values in columns.items()} for kind in ("regular", "at_close")
    )
    overlap = (horizon - 1) // every
    single = {name: values[apart(own["position"], horizon)] for name, values in own.items()}
    card: dict[str, Any] = {
        "forecasts": len(own["log_return"]),
        "losses": [
            row for measure, each in losses_of(own, levels).items() for row in _compared(measure, each, overlap)
        ],
        "coverage": [_coverage(single, model, name, level) for name, level in levels.items() for model in PREFIXES],
        "volume_band": _volume_band(own),
        "by_time": [*_by_time(own, closes)],
        "bands": {key: single[key][:: -(-len(single[key]) // _MOST_POINTS)].tolist() for key in _CHARTED},
    }
    card["bands"] = {key: values for key, values in card["bands"].items() if np.isfinite(values).all()}
    return card | {
        "winners": sorted({row["model"] for row in card["losses"] if _beats_us(row)}),
        "verdict": [*_verdict(card)],
    }


_CHARTED = "clock", "log_return", "low", "high", "realised_volume", "volume_low", "volume_high"


def losses_of(own: Columns, levels: Mapping[str, float]) -> dict[str, dict[str, Floats]]:
    """Return the loss of each forecast, by what is forecast and by model."""

    def tails(prefix: str) -> Floats:
        each = (
            losses.pinball(own["log_return"], -own[f"{prefix}var_{name}"], 1 - level) for name, level in levels.items()
        )
        return np.mean([*each], axis=0)

    variance = own["realised_volatility"] ** 2
    found = {
        "volatility": {
            model: losses.qlike(variance, own[f"{prefix}volatility"] ** 2) for model, prefix in PREFIXES.items()
        },
        "VaR": {model: tails(prefix) for model, prefix in PREFIXES.items()},
    }
    volumes = {"WISMC": own["volume"], "the rolling mean": own["rolling_volume"]}
    if np.isfinite(own["volume"]).all():
        found["volume"] = {model: losses.log_error(own["realised_volume"], values) for model, values in volumes.items()}
    return found


def _compared(measure: str, each: Mapping[str, Floats], overlap: int) -> Iterator[dict[str, Any]]:
    best = forecast_tests.confidence_set(each, overlap)
    for model, values in each.items():
        yield {
            "measure": measure,
            "model": model,
            "loss": float(values.mean()),
            "ratio": float(each["WISMC"].mean() / values.mean()) if values.any() else None,
            "p": forecast_tests.diebold_mariano(each["WISMC"], values, overlap),
            "in_set": model in best,
        }


def _coverage(single: Columns, model: str, name: str, level: float) -> dict[str, Any]:
    loss, var, es = -single["log_return"], *(single[f"{PREFIXES[model]}{kind}_{name}"] for kind in ("var", "es"))
    breaks = loss > var
    ratios = loss[breaks & (es > 0)] / es[breaks & (es > 0)]
    return {
        "model": model,
        "confidence": level,
        "outcomes": len(breaks),
        "breaks": int(breaks.sum()),
        "rate": float(breaks.mean()),
        "kupiec_p": forecast_tests.kupiec(breaks, 1 - level),
        "christoffersen_p": forecast_tests.christoffersen(breaks),
        "loss_over_es": float(ratios.mean()) if len(ratios) else None,
        "es_p": forecast_tests.shortfall_test(ratios),
    }


def _volume_band(own: Columns) -> float | None:
    inside = (own["volume_low"] <= own["realised_volume"]) & (own["realised_volume"] <= own["volume_high"])
    return float(inside.mean()) if np.isfinite(own["volume"]).all() else None


def _by_time(own: Columns, closes: Columns) -> Iterator[dict[str, Any]]:
    """Count the outcomes outside the 95% band: from the close, and then by the hour at which the forecast was made."""
    hour = (own["clock"] % 1 * 24 + 1e-6).astype(int)
    groups = {f"{at:02}:00": {name: values[hour == at] for name, values in own.items()} for at in np.unique(hour)}
    for start, some in ({"close": closes} | groups).items():
        if len(outcome := some["log_return"]):
            outside = {
                model: float(np.mean((outcome < some[f"{prefix}low"]) | (outcome > some[f"{prefix}high"])))
                for model, prefix in PREFIXES.items()
            }
            yield {"start": start, "forecasts": len(outcome), "outside": outside, "volume_band": _volume_band(some)}


def _is_clear(row: Mapping[str, Any]) -> bool:
    return row["p"] is not None and row["p"] < SIGNIFICANT and row["ratio"] is not None


def _beats_us(row: Mapping[str, Any]) -> bool:
    return _is_clear(row) and bool(row["ratio"] > 1)


def _verdict(card: Mapping[str, Any]) -> Iterator[str]:
    for measure in dict.fromkeys(row["measure"] for row in card["losses"]):
        rivals = [row for row in card["losses"] if row["measure"] == measure and row["model"] != "WISMC"]
        yield f"On {measure}, {_against(rivals)}."
    for row in (row for row in card["coverage"] if row["model"] == "WISMC"):
        expected, faults = 1 - row["confidence"], []
        if row["kupiec_p"] < SIGNIFICANT:
            faults.append("too often" if row["rate"] > expected else "too seldom")
        if (row["christoffersen_p"] or 1) < SIGNIFICANT:
            faults.append("not independently")
        if (row["es_p"] or 1) < SIGNIFICANT:
            faults.append(
                f"by {'more' if row['loss_over_es'] > 1 else 'less'} than its ES says ({row['loss_over_es']:.2f} times)"
            )
        judged = " and ".join(faults) or ("as it should" if expected * row["outcomes"] >= 5 else "too few to judge")
        if faults and row["kupiec_p"] >= SIGNIFICANT:
            judged = f"about as often as it should, but {judged}"
        broke = f"{row['breaks']:,} times in {row['outcomes']:,} ({row['rate']:.1%})"
        yield f"The {100 * row['confidence']:g}% VaR broke {broke}: {judged}."


def _against(rivals: Sequence[Mapping[str, Any]]) -> str:
    parts = []
    for row in rivals:
        gap = (row["ratio"] or 1) - 1
        size = f"the WISMC's loss is {abs(gap):.1%} {'higher' if gap > 0 else 'lower'}"
        if _is_clear(row):
            parts.append(f"{row['model']} wins ({size})" if gap > 0 else f"the WISMC beats {row['model']} ({size})")
        else:
            parts.append(f"it is a draw with {row['model']} ({size}, which may be chance)")
    return ", and ".join(parts)
