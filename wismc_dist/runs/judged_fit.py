"""A series' result with its verdict. Verdicts are not stored: they are judged each time a run is read."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from wismc_dist.evaluation.fit_result import FitResult
from wismc_dist.evaluation.verdict import FitChecks, Verdict, verdict_on
from wismc_dist.model.chain.mape import Target
from wismc_dist.runs.analysis import Analysis
from wismc_dist.runs.series_fit import SeriesFit


@dataclass(frozen=True, kw_only=True)
class JudgedFit:
    """A result, the figures that it was judged by, and the verdict."""

    result: FitResult
    checks: FitChecks
    verdict: Verdict

    @classmethod
    def of(cls, fit: SeriesFit, analysis: Analysis, *, noisy: bool) -> "JudgedFit":
        """Judge a stored fit. ``noisy`` says that the data is short."""
        result, acf = fit.result, fit.acf
        paths = analysis.get("paths", {}).get(result.series)
        holdout_floor = None
        if result.holdout and acf.held_out:
            holdout_floor = Target(np.array(acf.held_out), result.holdout.bars).noise_floor
        checks = FitChecks(
            noise_floor=Target(np.array(acf.real), result.bars).noise_floor,
            mape_paths=paths["mape_paths"] if paths else None,
            mape_paths_se=paths["mape_paths_se"] if paths else None,
            holdout_noise_floor=holdout_floor,
        )
        coupling = analysis["process"].get("coupling")
        verdict = verdict_on(
            result, checks, noisy=noisy, seasonal=fit.seasonal, coupling=coupling, earlier=fit.earlier_verdict
        )
        return cls(result=result, checks=checks, verdict=verdict)

    @classmethod
    def parse(cls, result: Mapping[str, Any], verdict: Mapping[str, Any]) -> "JudgedFit":
        """Read a row of a summary's ``results``, and the matching row of its ``verdicts``."""
        checks = FitChecks(
            noise_floor=verdict["noise_floor"],
            mape_paths=verdict.get("mape_paths"),
            mape_paths_se=verdict.get("mape_paths_se"),
            holdout_noise_floor=verdict.get("holdout_noise_floor"),
        )
        judged = Verdict(word=verdict["verdict"], advice=verdict["advice"])
        return cls(result=FitResult.parse(result), checks=checks, verdict=judged)

    def recorded_verdict(self) -> dict[str, str | float]:
        """Return the row of a summary's ``verdicts``."""
        return {
            "symbol": self.result.symbol,
            "series": self.result.series,
            **{name: figure for name, figure in asdict(self.checks).items() if figure is not None},
            "verdict": self.verdict.word,
            "advice": self.verdict.advice,
        }
