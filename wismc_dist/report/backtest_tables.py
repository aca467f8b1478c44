"""A backtest's headline and tables, with their figures already written out."""

from collections.abc import Mapping, Sequence
from typing import Literal

from wismc_dist.evaluation.scorecard import Scorecard
from wismc_dist.report import exception_tables
from wismc_dist.report.backtest_headline import findings
from wismc_dist.report.tables import Table, number, p_value
from wismc_dist.runs.backtest_summary import SymbolBacktest, caveat_of

_LOSSES = {"volatility": "QLIKE", "VaR": "pinball", "volume": "log error"}
_SHORT = {
    "filtered historical simulation": "FHS",
    "GJR-GARCH": "GJR",
    "component GARCH": "GARCH",
    "the scaled rolling mean": "scaled mean",
    "the rolling mean": "rolling mean",
}
_MOST_IN_OVERVIEW, _MOST_OF_A_SYMBOL = 10, 30  # exceptions


def headline(symbols: Sequence[SymbolBacktest]) -> str:
    """Give a line on what the horizon leaves out, one on whether the VaR held, and one on the baselines."""
    return "\n".join(filter(None, [caveat_of(symbols), *findings(symbols)]))


def overview(symbols: Sequence[SymbolBacktest]) -> list[Table]:
    """The tables of all symbols: how the VaR held, and then the losses over the baselines'."""
    risk = {tested.symbol: _ratios(tested.scorecard, "volatility", "VaR") for tested in symbols}
    volume = {tested.symbol: ratios for tested in symbols if (ratios := _ratios(tested.scorecard, "volume"))}
    rates = {tested.symbol: _rates(tested.scorecard) for tested in symbols}
    tables = [
        exception_tables.traffic_lights(symbols),
        exception_tables.pooled(symbols),
        _by_symbol("The WISMC's rate of VaR exceptions", rates),
        exception_tables.largest(symbols, _MOST_IN_OVERVIEW),
        _by_symbol("The WISMC's loss over each baseline's (under 1 is better)", risk),
        _by_symbol("The same for volume", volume),
    ]
    return [table for table in tables if table.rows]


def exceptions(tested: SymbolBacktest) -> list[Table]:
    """One symbol's worst months, and its dated exceptions."""
    tables = exception_tables.worst_months(tested), exception_tables.largest([tested], _MOST_OF_A_SYMBOL)
    return [table for table in tables if table.rows]


def _ratios(card: Scorecard, *measures: str) -> dict[str, str]:
    rivals = (row for row in card.losses if row.model != "WISMC" and row.measure in measures)
    return {f"{row.measure} / {_SHORT.get(row.model, row.model)}": number(row.ratio, ".2f") for row in rivals}


def _rates(card: Scorecard) -> dict[str, str]:
    return {
        f"{100 * row.confidence:g}%, {position}": f"{tail.rate:.1%}"
        for row in card.coverage
        if row.model == "WISMC"
        for position, tail in (("long", row.lower), ("short", row.upper))
    }


def _by_symbol(title: str, rows: Mapping[str, Mapping[str, str]]) -> Table:
    headings = list(dict.fromkeys(heading for row in sorted(rows.values(), key=len, reverse=True) for heading in row))
    cells = [[symbol, *(row.get(heading, number(None)) for heading in headings)] for symbol, row in rows.items()]
    return Table(title, ["", *headings], cells)


def losses(card: Scorecard) -> Table:
    """The mean losses, with the tests of their differences."""
    tested = {row.measure for row in card.losses if row.p is not None}
    rows = [
        [
            f"{row.measure} ({_LOSSES[row.measure]}): {row.model}",
            number(row.loss, ".4g"),
            number(None if row.model == "WISMC" else row.ratio, ".3f"),
            p_value(row.p),
            ("yes" if row.in_set else "no") if row.measure in tested else number(None),
        ]
        for row in card.losses
    ]
    return Table("Losses", ["", "mean loss", "WISMC's over it", "Diebold-Mariano p", "in the 90% confidence set"], rows)


def coverage(card: Scorecard, position: Literal["long", "short"]) -> Table:
    """The exceptions to each VaR of a position, and the losses beyond it against the ES."""
    tails = [(row, row.lower if position == "long" else row.upper) for row in card.coverage]
    rows = [
        [
            f"{100 * row.confidence:g}%: {row.model}",
            f"{tail.exceptions:,}",
            f"{tail.rate:.1%}",
            p_value(tail.kupiec_p),
            p_value(tail.christoffersen_p),
            number(tail.loss_over_es, ".2f"),
            number(tail.realised_over_es, ".2f"),
            p_value(tail.es_p),
        ]
        for row, tail in tails
    ]
    title = f"VaR and ES of a {position} position, on {card.disjoint:,} outcomes that do not overlap"
    headings = ["", "exceptions", "rate", "Kupiec p", "Christoffersen p", "loss over ES", "realised over ES", "its p"]
    return Table(title, headings, rows)


def by_time(card: Scorecard) -> Table:
    """How often the bands hold, by when the forecast was made."""
    models, has_volume = list(card.by_time[0].outside), card.volume_band is not None
    rows = [
        [
            "the previous close" if row.start == "close" else f"the hour from {row.start}",
            f"{row.forecasts:,}",
            *(f"{1 - row.outside[model]:.1%}" for model in models),
            *([number(row.volume_band, ".1%")] if has_volume else []),
        ]
        for row in card.by_time
    ]
    title = "Outcomes inside the 95% band of returns" + (" and the 90% band of volume" if has_volume else "")
    return Table(title, ["made at", "forecasts", *models, *(["volume"] if has_volume else [])], rows)
