"""What a finished backtest found, and its ``summary.json``."""

from dataclasses import dataclass
from typing import Any, TypedDict

from wismc_dist.evaluation.scorecard import Scorecard
from wismc_dist.market.failures import Failure, failure_rows
from wismc_dist.version import VERSION


class Refit(TypedDict):
    """The cell that one window chose."""

    fitted_to: str  # the window's last date
    states: int
    decay: float
    levels: int


@dataclass(frozen=True, kw_only=True)
class SymbolBacktest:
    """How one symbol was forecast, and how the forecasts did."""

    symbol: str
    horizon: int  # in bars
    every: int  # the bars between forecasts
    zone: str | None  # the market's time zone, if it is known
    refits: list[Refit]
    warnings: list[str]
    scorecard: Scorecard

    def recorded(self) -> dict[str, object]:
        """Return the symbol's part of ``summary.json``."""
        return {
            "symbol": self.symbol,
            "horizon": self.horizon,
            "every": self.every,
            "zone": self.zone,
            "refits": self.refits,
            "warnings": self.warnings,
            **self.scorecard.recorded(),
        }


@dataclass(frozen=True, kw_only=True)
class BacktestSummary:
    """The symbols that were judged, those that failed, and the job."""

    symbols: list[SymbolBacktest]
    failures: list[Failure]
    job: dict[str, Any]
    time: str
    version: str = VERSION

    @property
    def warnings(self) -> list[str]:
        """The warnings of all the symbols."""
        return [text for tested in self.symbols for text in tested.warnings]

    def recorded(self) -> dict[str, object]:
        """Return the contents of ``summary.json``."""
        return {
            "symbols": [tested.recorded() for tested in self.symbols],
            "warnings": self.warnings,
            "failures": failure_rows(self.failures),
            "job": self.job,
            "time": self.time,
            "version": self.version,
        }
