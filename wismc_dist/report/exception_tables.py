"""The tables of a backtest's VaR exceptions, with their figures already written out."""

from collections.abc import Sequence

from wismc_dist.evaluation.exception_log import Month, VarException
from wismc_dist.report.tables import Table, number, p_value
from wismc_dist.runs.backtest_summary import SymbolBacktest, pooled_rows


def traffic_lights(symbols: Sequence[SymbolBacktest]) -> Table:
    """Each symbol's zones and counts of exceptions."""
    rows = []
    for tested in symbols:
        if lights := tested.scorecard.log.lights:
            last = [light for light in lights if light.stretch == "last"]
            rows.append(
                [
                    tested.symbol,
                    *(f"{light.zone}: {light.exceptions}" for light in last),
                    str(last[0].outcomes),
                    *(f"{light.zone}: {light.exceptions}, to {light.last}" for light in lights if light not in last),
                    f"{last[0].amber_from}, {last[0].red_from}",
                ]
            )
    headings = ["", "long", "short", "of the last", "worst stretch, long", "worst stretch, short", "amber, red from"]
    return Table("Basel's traffic light for the 99% VaR", headings, rows)


def pooled(symbols: Sequence[SymbolBacktest]) -> Table:
    """The exceptions of all symbols together, and the test of their rate."""
    rows = [
        [
            f"{100 * row.confidence:g}%, {row.position}",
            f"{row.exceptions:,} of {row.outcomes:,}",
            f"{row.rate:.2%}",
            p_value(row.p),
            number(row.dispersion, ".1f"),
            _month(row.worst_month),
        ]
        for row in pooled_rows(symbols)
    ]
    headings = ["", "exceptions", "rate", "p", "dispersion", "worst month"]
    return Table("The pooled test for too many exceptions", headings, rows)


def worst_months(tested: SymbolBacktest) -> Table:
    """The month with the most exceptions to each of a symbol's VaRs."""
    tracks = tested.scorecard.log.tracks
    rows = [
        [f"{100 * long.confidence:g}%", _month(long.worst_month), _month(short.worst_month)]
        for long, short in zip(tracks[::2], tracks[1::2], strict=True)
    ]
    return Table("The month with the most exceptions", ["VaR", "long", "short"], rows)


def largest(symbols: Sequence[SymbolBacktest], most: int) -> Table:
    """The exceptions to the main VaR by date: all of them, or the ``most`` that went furthest beyond it."""
    confidence = symbols[0].scorecard.log.confidence
    found = [
        (tested.symbol, row)
        for tested in symbols
        for row in tested.scorecard.log.exceptions
        if row.confidence == confidence
    ]
    shown = sorted(found, key=lambda pair: pair[1].var - abs(pair[1].log_return))[:most]
    shown.sort(key=lambda pair: (pair[1].date, pair[1].forecast_time))
    rows = [[f"{row.date} {symbol}" if symbols[1:] else row.date, *_cells(row)] for symbol, row in shown]
    title = f"The exceptions to the {100 * confidence:g}% VaR"
    if len(shown) < len(found):
        title += f": the {len(shown)} furthest beyond it, of the {len(found):,} in exceptions.csv"
    outcome = "profit over gross" if symbols[0].stocks else "log return"
    return Table(title, ["day of the loss", outcome, "VaR", "position", "forecast at"], rows)


def _cells(row: VarException) -> list[str]:
    made = row.forecast_time.replace("T", " ").removesuffix(":00")
    return [number(row.log_return, "+.2%"), number(row.var, ".2%"), row.position, made]


def _month(own: Month | None) -> str:
    return f"{own.month}: {own.exceptions:,} of {own.outcomes:,}" if own else number(None)
