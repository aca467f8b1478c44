"""Warnings for a plain model of intraday bars, when it is used for what needs a time of day."""

from wismc_dist.runs.data_summary import DataSummary


def for_days(summary: DataSummary) -> list[str]:
    """Warn of whole simulated days."""
    return _lacks_time_of_day(summary, "its days have no open or close, and no memory of each other")


def for_continuing(summary: DataSummary) -> list[str]:
    """Warn of paths that start at the end of the data."""
    return _lacks_time_of_day(summary, "it knows nothing of the night or the open")


def for_forecasts(summary: DataSummary) -> list[str]:
    """Warn of forecasts."""
    return _lacks_time_of_day(summary, "its forecasts miss the rise of volatility and volume at the open and the close")


def _lacks_time_of_day(summary: DataSummary, consequence: str) -> list[str]:
    if summary.seasonal or not summary.span or not summary.span.intraday:
        return []
    return [f"The model of {summary.symbol} has no time of day, so {consequence}. Calibrate with --seasonal."]
