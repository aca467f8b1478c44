"""A backtest's forecasts against their outcomes and the baselines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from wismc_dist.evaluation import forecast_tests, losses
from wismc_dist.evaluation.coverage import UPPER, CoverageRow, Tail
from wismc_dist.evaluation.exception_log import POSITIONS, ExceptionLog
from wismc_dist.evaluation.forecast_tests import FEWEST_OUTCOMES, rejects
from wismc_dist.evaluation.outcomes import apart
from wismc_dist.evaluation.traffic_light import YEAR, TrafficLight
from wismc_dist.model.arrays import Floats

Columns = Mapping[str, np.ndarray]
PREFIXES = {  # of each model's columns. A backtest has the baselines that suit its horizon.
    "WISMC": "",
    "filtered historical simulation": "fhs_",
    "GJR-GARCH": "gjr_",
    "component GARCH": "garch_",
    "HAR": "har_",
    "DCC": "dcc_",
}
SCALED_VOLUME = "rolling_scaled_volume"
_VOLUMES = {"WISMC": "volume", "the scaled rolling mean": SCALED_VOLUME, "the rolling mean": "rolling_volume"}
_MOST_POINTS = 400  # of the chart of bands
_CHARTED = "clock", "log_return", "low", "high", "realised_volume", "volume_low", "volume_high"


@dataclass(frozen=True, kw_only=True)
class LossRow:
    """One model's mean loss on one measure, beside the WISMC's."""

    measure: str  # "volatility", "VaR" or "volume"
    model: str
    loss: float
    ratio: float | None  # the WISMC's loss over this model's; None if this model's is 0
    p: float | None  # Diebold and Mariano's, of the two losses being equal; None if there are too few to judge
    in_set: bool  # whether the model is in the 90% model confidence set

    @property
    def is_clear(self) -> bool:
        """Whether the difference from the WISMC is more than chance."""
        return rejects(self.p) and self.ratio is not None

    @property
    def beats_wismc(self) -> bool:
        """Whether this model's loss is clearly the lower."""
        return self.is_clear and self.ratio is not None and self.ratio > 1

    def recorded(self) -> dict[str, object]:
        """Return the row as JSON."""
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class TimeOfDayRow:
    """How the bands held for the forecasts that were made at one time of day."""

    start: str  # "close", or an hour such as "09:00"
    forecasts: int
    outside: dict[str, float]  # by model: the share of returns outside the 95% band
    volume_band: float | None  # the share of volumes inside the 90% band


@dataclass(frozen=True, kw_only=True)
class Scorecard:
    """How one symbol's forecasts did."""

    forecasts: int  # the regular ones that have an outcome
    losses: list[LossRow]
    coverage: list[CoverageRow]
    volume_band: float | None  # the share of volumes inside the 90% band
    by_time: list[TimeOfDayRow]
    bands: dict[str, list[float]]  # by column: a sample of the forecasts and their outcomes, to chart
    log: ExceptionLog

    @property
    def disjoint(self) -> int:
        """The number of outcomes that do not overlap."""
        return self.coverage[0].outcomes

    @property
    def can_compare(self) -> bool:
        """Whether there are enough of those to name a winner."""
        return self.disjoint >= FEWEST_OUTCOMES

    @property
    def winners(self) -> list[str]:
        """The baselines that clearly beat the WISMC on some measure."""
        return sorted({row.model for row in self.losses if row.beats_wismc})

    @property
    def verdict(self) -> list[str]:
        """A sentence on each traffic light, on each measure, and on each tail of each of the WISMC's VaRs."""
        lights = self.log.lights
        sentences = [_light_in_words(last, worst) for last, worst in zip(lights[::2], lights[1::2], strict=True)]
        for measure in dict.fromkeys(row.measure for row in self.losses):
            rivals = [row for row in self.losses if row.measure == measure and row.model != "WISMC"]
            sentences.append(f"On {measure}, {_against(rivals)}.")
        if not self.can_compare:
            sentences.append(
                f"No winner is named: that takes {FEWEST_OUTCOMES} outcomes that do not overlap, and the backtest has "
                f"{self.disjoint}. Give more days, or lower --window or --horizon."
            )
        return sentences + [text for row in self.coverage if row.model == "WISMC" for text in row.verdict]

    def recorded(self) -> dict[str, object]:
        """Return the scorecard as JSON."""
        return {
            "forecasts": self.forecasts,
            "losses": [row.recorded() for row in self.losses],
            "coverage": [row.recorded() for row in self.coverage],
            "volume_band": self.volume_band,
            "by_time": [asdict(row) for row in self.by_time],
            "bands": self.bands,
            "winners": self.winners,
            "verdict": self.verdict,
            **self.log.recorded(),
        }


def scorecard(columns: Columns, levels: Mapping[str, float], horizon: int, days: int = 0) -> Scorecard:
    """Judge the forecasts that have an outcome. ``levels`` gives the confidence of each VaR, as ``{"95": 0.95}``.

    The ``horizon`` is counted as the column ``position`` is, in returns or in closes, and holds so many whole ``days``.
    """
    known = ~np.isnan(columns["log_return"])
    regular = _rows(columns, known & columns["regular"])
    closes = _rows(columns, known & columns["at_close"])
    counted = apart(regular["position"], horizon)
    disjoint, models = _rows(regular, counted), _prefixes(columns)
    by_measure = losses_of(regular, levels)
    counts = dict.fromkeys(by_measure, len(disjoint["log_return"]))  # of the outcomes on which to compare
    if not forecast_tests.can_compare_vars(counts["VaR"], len(_scored(columns)) * (1 - min(levels.values()))):
        counts["VaR"] = 0
    return Scorecard(
        forecasts=len(regular["log_return"]),
        losses=[row for measure, each in by_measure.items() for row in _compared(measure, each, counts[measure])],
        coverage=[_coverage(disjoint, model, name, level) for name, level in levels.items() for model in models],
        volume_band=_volume_band(regular),
        by_time=list(_by_time(regular, closes)),
        bands=_bands(disjoint),
        log=ExceptionLog.of(regular, counted, levels, days),
    )


def _prefixes(columns: Columns) -> dict[str, str]:
    """Find the models whose forecasts are among some columns."""
    return {model: prefix for model, prefix in PREFIXES.items() if f"{prefix}volatility" in columns}


def _scored(columns: Columns) -> list[str]:
    """Name the positions on whose VaRs the models are compared. A book, which has a gross value, has both."""
    return ["long", "short"] if "closes" in columns or "gross" in columns else ["long"]


def _rows(columns: Columns, chosen: np.ndarray) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def _bands(disjoint: Columns) -> dict[str, list[float]]:
    """Thin the charted columns evenly, and leave out those with gaps, such as volume where there is none."""
    stride = -(-len(disjoint["log_return"]) // _MOST_POINTS)
    thinned = {name: disjoint[name][::stride] for name in _CHARTED if name in disjoint}
    return {name: values.tolist() for name, values in thinned.items() if np.isfinite(values).all()}


def losses_of(own: Columns, levels: Mapping[str, float]) -> dict[str, dict[str, Floats]]:
    """Return the loss of each forecast, by what is forecast and by model."""

    def tails(prefix: str) -> Floats:
        each = (
            losses.pinball(-sign * own["log_return"], -own[f"{prefix}{side}var_{name}"], 1 - level)
            for name, level in levels.items()
            for side, sign in (POSITIONS[position] for position in _scored(own))
        )
        return np.mean([*each], axis=0)

    found = {}
    if "realised_volatility" in own:
        variance = own["realised_volatility"] ** 2
        found["volatility"] = {
            model: losses.qlike(variance, own[f"{prefix}volatility"] ** 2) for model, prefix in _prefixes(own).items()
        }
    found["VaR"] = {model: tails(prefix) for model, prefix in _prefixes(own).items()}
    if _has_volume(own):
        found["volume"] = {
            model: losses.log_error(own["realised_volume"], own[name]) for model, name in _VOLUMES.items()
        }
    return found


def _compared(measure: str, each: Mapping[str, Floats], disjoint: int) -> Iterator[LossRow]:
    best = forecast_tests.confidence_set(each, disjoint)
    for model, values in each.items():
        yield LossRow(
            measure=measure,
            model=model,
            loss=float(values.mean()),
            ratio=float(each["WISMC"].mean() / values.mean()) if values.any() else None,
            p=forecast_tests.diebold_mariano(each["WISMC"], values, disjoint),
            in_set=model in best,
        )


def _coverage(disjoint: Columns, model: str, name: str, level: float) -> CoverageRow:
    def tail(loss: Floats, prefix: str) -> Tail:
        return Tail.of(loss, var=disjoint[f"{prefix}var_{name}"], es=disjoint[f"{prefix}es_{name}"], chance=1 - level)

    outcome = disjoint["log_return"]
    return CoverageRow(
        model=model,
        confidence=level,
        outcomes=len(outcome),
        lower=tail(-outcome, PREFIXES[model]),
        upper=tail(outcome, PREFIXES[model] + UPPER),
    )


def _has_volume(own: Columns) -> bool:
    return "volume" in own and bool(np.isfinite(own["volume"]).all())


def _volume_band(own: Columns) -> float | None:
    if not _has_volume(own):
        return None
    return float(
        np.mean((own["volume_low"] <= own["realised_volume"]) & (own["realised_volume"] <= own["volume_high"]))
    )


def _by_time(own: Columns, closes: Columns) -> Iterator[TimeOfDayRow]:
    """Count the outcomes outside the 95% band: from the close, and then by the hour at which the forecast was made."""
    hour = (own["clock"] % 1 * 24 + 1e-6).astype(int)
    groups = {} if own["at_close"].all() else {f"{at:02}:00": _rows(own, hour == at) for at in np.unique(hour)}
    for start, some in ({"close": closes} | groups).items():
        if len(outcome := some["log_return"]):
            outside = {
                model: float(np.mean((outcome < some[f"{prefix}low"]) | (outcome > some[f"{prefix}high"])))
                for model, prefix in _prefixes(some).items()
            }
            yield TimeOfDayRow(start=start, forecasts=len(outcome), outside=outside, volume_band=_volume_band(some))


def _light_in_words(last: TrafficLight, worst: TrafficLight) -> str:
    light = f"The traffic light of a {last.position} position is {last.zone}"
    if last.outcomes < YEAR:
        return (
            f"{light}, with {last.exceptions} of only {last.outcomes} outcomes beyond the 99% VaR. Basel asks for "
            f"{YEAR}: on so few, amber begins at {last.amber_from} and red at {last.red_from}."
        )
    light += f", with {last.exceptions} of the last {YEAR} outcomes beyond the 99% VaR."
    if worst.exceptions == last.exceptions:
        return light
    return f"{light} In the worst {YEAR}, to {worst.last}, it was {worst.zone}, with {worst.exceptions}."


def _against(rivals: Sequence[LossRow]) -> str:
    parts = []
    for row in rivals:
        gap = (row.ratio or 1) - 1
        size = f"the WISMC's loss is {abs(gap):.1%} {'higher' if gap > 0 else 'lower'}"
        if row.p is None:
            parts.append(f"{size} than that of {row.model}")
        elif row.is_clear:
            parts.append(f"{row.model} wins ({size})" if gap > 0 else f"the WISMC beats {row.model} ({size})")
        else:
            parts.append(f"it is a draw with {row.model} ({size}, which may be chance)")
    too_few = ", but the outcomes are too few to judge" if all(row.p is None for row in rivals) else ""
    return ", and ".join(parts) + too_few
