"""The headline figures of one series' calibration. Every MAPE is in percent."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

Scored = Literal["chain", "paths"]  # without the reverting index, or as users simulate it


@dataclass(frozen=True, kw_only=True)
class HoldoutScore:
    """How the model and two baselines fare on the days that were held out."""

    bars: int
    mape: float
    mape_training_acf: float  # of the fitted days' real ACF, taken as a forecast of the held-out days'
    mape_semi_markov: float  # of the chain without its index
    log_score: float  # one bar ahead, in nats a bar
    log_score_semi_markov: float
    log_score_gain_se: float  # the standard error of the difference between the two log scores

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "HoldoutScore":
        """Read the ``holdout_`` keys of a stored result."""
        return cls(**{field.name: stored[f"holdout_{field.name}"] for field in fields(cls)})

    def recorded(self) -> dict[str, float]:
        """Return the ``holdout_`` keys of a stored result."""
        return {f"holdout_{name}": value for name, value in asdict(self).items()}


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """The chosen cell and its scores. The fields' names and order are those of ``results`` in ``summary.json``."""

    symbol: str
    series: str
    states: int
    decay: float
    levels: int
    mape: float  # against the target, on random numbers that played no part in the choice
    mape_se: float
    states_used: int  # fewer than were asked for if bins were merged for want of data
    levels_used: int
    target: Literal["raw", "discretised"]  # the series whose ACF the search tried to match
    mape_raw: float
    mape_discretised: float
    mape_grid: float  # on the search's own random numbers, which flatter the winner
    ties: int  # other cells that a paired test cannot tell from the best
    bars: int  # the returns that were fitted
    lags_scored: int
    lags_left_out: int  # at which the real ACF is within its noise
    has_memory: bool  # whether enough lags stand out from noise for the MAPE to mean something
    borrowed_rows: int  # of the kernel, which were too thin to count on their own
    on_edge: list[str]  # the axes along which a wider grid may do better
    warnings: list[str]
    holdout: HoldoutScore | None = None
    score: Scored = "chain"  # what the MAPEs are of

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "FitResult":
        """Read what `recorded` gave."""
        figures = {field.name: stored[field.name] for field in fields(cls) if field.name not in ("holdout", "score")}
        holdout = HoldoutScore.parse(stored) if "holdout_mape" in stored else None
        return cls(**figures, holdout=holdout, score=stored.get("score", "chain"))

    def recorded(self) -> dict[str, Any]:
        """Return the result as one flat row of JSON."""
        row = asdict(self)
        del row["holdout"], row["score"]
        row |= self.holdout.recorded() if self.holdout else {}
        return row | {"score": "paths"} if self.score == "paths" else row
