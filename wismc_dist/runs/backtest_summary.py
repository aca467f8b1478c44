"""What a finished backtest found, and its ``summary.json``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

from wismc_dist.evaluation.exception_log import PooledRow, VarException, pooled
from wismc_dist.evaluation.scorecard import Scorecard
from wismc_dist.jobs.forecast_request import Every
from wismc_dist.market.failures import Failure, failure_rows
from wismc_dist.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

_NO_NIGHTS = (
    "This horizon leaves out the move over each night, in the forecasts and in the outcomes, so it does not test the "
    "risk of a position that is held overnight. For that, give --horizon close."
)


class Refit(TypedDict):
    """The cell that one window chose. A book has none of its own."""

    fitted_to: str  # the window's last date
    states: NotRequired[int]
    decay: NotRequired[float]
    levels: NotRequired[int]


@dataclass(frozen=True, kw_only=True)
class SymbolBacktest:
    """How one symbol or one book was forecast, and how the forecasts did."""

    symbol: str
    horizon: int  # in bars: for one that runs to a close, the returns of so many usual days
    every: Every  # the bars between forecasts
    zone: str | None  # the market's time zone, if it is known
    refits: list[Refit]
    warnings: list[str]
    scorecard: Scorecard
    closes: int = 0  # to which the horizon runs
    leaves_out_nights: bool = False  # whether the market has nights, and the horizon lacks their moves
    stocks: int = 0  # that a book holds. Its name then stands for the symbol, and its profit over gross for the return.

    @property
    def noun(self) -> str:
        """What is tested."""
        return "book" if self.stocks else "symbol"

    @property
    def span(self) -> str:
        """The horizon in words."""
        count, unit = (self.closes, "close") if self.closes else (self.horizon, "bar")
        return f"{count:,} {unit}{'s' if count > 1 else ''}"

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
            "closes": self.closes,
            "leaves_out_nights": self.leaves_out_nights,
            **({"stocks": self.stocks} if self.stocks else {}),
        }


def caveat_of(symbols: Sequence[SymbolBacktest]) -> str | None:
    """Say so if the horizon leaves out the night."""
    return _NO_NIGHTS if any(tested.leaves_out_nights for tested in symbols) else None


def pooled_rows(symbols: Sequence[SymbolBacktest]) -> list[PooledRow]:
    """Test each VaR over all the symbols."""
    return list(pooled([tested.scorecard.log for tested in symbols]))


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
        return list(dict.fromkeys(text for tested in self.symbols for text in tested.warnings))

    def exceptions(self) -> "pd.DataFrame":
        """Return the contents of ``exceptions.csv``."""
        import pandas as pd

        rows = [(tested.symbol, *row) for tested in self.symbols for row in tested.scorecard.log.exceptions]
        return pd.DataFrame(rows, columns=["symbol", *VarException._fields])

    def recorded(self) -> dict[str, object]:
        """Return the contents of ``summary.json``."""
        return {
            "symbols": [tested.recorded() for tested in self.symbols],
            "warnings": self.warnings,
            "failures": failure_rows(self.failures),
            "job": self.job,
            "time": self.time,
            "version": self.version,
            "caveat": caveat_of(self.symbols),
            "pooled": [row.recorded() for row in pooled_rows(self.symbols)],
        }
