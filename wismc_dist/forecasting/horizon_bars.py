"""How many bars a horizon has in a symbol's market."""

from wismc_dist.errors import InputError
from wismc_dist.market.returns import Returns
from wismc_dist.market.sessions.horizon import Horizon, Pace
from wismc_dist.market.sessions.timetable import Timetable
from wismc_dist.market.sessions.trading_days import TradingDays
from wismc_dist.runs.data_summary import DataSummary

_FEWEST_OUTCOMES = 10  # horizons that the fitted bars must hold


def pace_of(data: TradingDays | Returns, timetable: Timetable | None) -> Pace | None:
    """Return the length of a bar and of a usual day, by a seasonal model's timetable. Bare returns have neither."""
    if isinstance(data, Returns):
        return None
    return Pace.of(data.bars.length, timetable.usual_weeks if timetable else data.days.schedule)


def horizon_bars(horizon: Horizon, pace: Pace | None, summary: DataSummary) -> int:
    """Count a horizon's bars, and refuse one that is too long to learn from the fitted bars."""
    bars = horizon.bars(pace)
    if bars > (most := summary.fitted // _FEWEST_OUTCOMES):
        raise InputError(
            f"A horizon of {bars:,} bars is too long to check on the fitted bars of {summary.symbol}. "
            f"Give a horizon of at most {most:,}, or fit on more days."
        )
    return bars
