"""Results for a terminal."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from itertools import islice
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wismc_dist.evaluation.verdict import holdout_in_words
from wismc_dist.market.notes import Kind
from wismc_dist.report import backtest_tables, tables
from wismc_dist.report.warnings import counted_warnings
from wismc_dist.runs.data_summary import DataSummary
from wismc_dist.runs.exports import RunSummary, judged_fits

if TYPE_CHECKING:
    from wismc_dist.calibration.dry_run import Estimate
    from wismc_dist.evaluation.facts_of_files import SymbolFacts
    from wismc_dist.market.inspection import Inspection
    from wismc_dist.runs.backtest_summary import BacktestSummary
    from wismc_dist.runs.status import Status
    from wismc_dist.simulation.first_passage import PassageAnswer

_COUNTED = "symbols", "bars", "cells", "replications", "tasks"  # of an estimate
_MOST_WARNINGS, _MOST_VERDICTS = 20, 6


def plain(text: object) -> Text:
    """Keep text from a file from acting as markup or as a terminal's control codes."""
    return Text("".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in str(text)))


def say(text: object, *, error: bool = False) -> None:
    """Print a line as it is."""
    Console(stderr=error, soft_wrap=True).print(plain(text))


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1, tight: bool = False
) -> None:
    """Print a table whose first ``labels`` columns are text, and the rest figures. It is never cut to fit."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=tight)
    for at, heading in enumerate(headings):
        table.add_column(plain(heading), justify="left" if at < labels else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    if title:
        say(title)
    Console(width=1000).print(table)


def _print_reading(data: DataSummary) -> None:
    if span := data.span:
        hours = f", {span.hours}" if span.hours else ""
        columns = " ".join(note.text.partition(": ")[2] for note in data.notes if note.kind is Kind.COLUMNS)
        say(f"{data.symbol}: bars of {span.bar} from {span.first[:10]} to {span.last[:10]}{hours}; {columns}")
    for note in data.notes:
        if note.is_guess:
            say(f"  {note.text}")


def print_summary(summary: RunSummary, data: Iterable[DataSummary]) -> None:
    """Print what was read, the best cells, and the warnings."""
    for own in islice(data, _MOST_WARNINGS):
        _print_reading(own)
    judged = judged_fits(summary)
    rows = [
        (
            fit.result.symbol,
            fit.result.series,
            tables.asked_and_used(fit.result.states, fit.result.states_used),
            f"{fit.result.decay:g}",
            tables.asked_and_used(fit.result.levels, fit.result.levels_used),
            f"{fit.result.mape:.1f} ± {fit.result.mape_se:.1f}",
            tables.number(fit.checks.mape_paths, ".1f"),
            f"{fit.checks.noise_floor:.1f}",
            fit.result.ties,
            fit.verdict.word,
        )
        for fit in judged
    ]
    print_table(
        "",
        ("symbol", "series", "states", "decay", "levels", "MAPE %", "of paths", "floor", "ties", "verdict"),
        rows,
        labels=2,
    )
    for fit in [fit for fit in judged if fit.result.holdout][:_MOST_WARNINGS]:
        say(f"{fit.result.symbol} {fit.result.series}: {holdout_in_words(fit.result, fit.checks)}")
    print_warnings(counted_warnings(summary), " are in summary.json")


def print_warnings(warnings: Sequence[str], where: str = "") -> None:
    """Print the first warnings, and count the rest."""
    for text in warnings[:_MOST_WARNINGS]:
        say(f"Warning: {text}", error=True)
    if rest := len(warnings[_MOST_WARNINGS:]):
        say(f"{rest} more warnings{where}.", error=True)


def print_backtest(summary: "BacktestSummary") -> None:
    """Print the verdict, the losses and the warnings."""
    say(backtest_tables.headline(summary.symbols))
    for tested in summary.symbols if len(summary.symbols) <= _MOST_VERDICTS else ():
        say("\n  ".join([tested.symbol, *tested.scorecard.verdict]))
    for table in backtest_tables.overview(summary.symbols):
        print_table(*table)
    print_warnings(summary.warnings, " are in summary.json")


def print_inspection(symbol: "Inspection") -> None:
    """Print what was read of a symbol."""
    volume = "no volume" if symbol["first_volume"] is None else f"volume {symbol['first_volume']:,.10g}"
    files = f" in {symbol['files']:,} files" if symbol["files"] > 1 else ""
    lines = [
        f"{symbol['symbol']}: {symbol['rows']:,} rows{files}, from {symbol['first']} to {symbol['last']}",
        f"The first has price {symbol['first_price']:,.10g} and {volume}.",
        f"{symbol['bars']:,} bars of {symbol['bar']}"
        + (f", in the hours {symbol['hours']}." if symbol["hours"] else "."),
        *symbol["notes"],
        *(f"Warning: {text}" for text in symbol["warnings"]),
    ]
    say("\n  ".join(lines))


def print_estimate(estimate: "Estimate") -> None:
    """Print what a job would cost."""
    time = f"{timedelta(seconds=round(estimate['core_seconds']))} of one core"
    if estimate["seconds"] is not None:
        time = f"{timedelta(seconds=round(estimate['seconds']))} on {estimate['cores']} cores ({time})"
    counts = [f"{key + ':':<16}{count:,.0f}" for key, count in estimate.items() if key in _COUNTED]
    say("\n".join([*counts, f"storage:        about {estimate['bytes'] / 1e6:,.1f} MB", f"estimated time: {time}"]))
    say("These are for the full grid, with nothing stored yet. Nothing was written.")


def print_status(status: "Status") -> None:
    """Print how far a run has come."""
    symbols = status["symbols"]
    done = f"{sum(one['finished'] for one in symbols):,} of {len(symbols):,} symbols done"
    share = f"{sum(one['share'] for one in symbols) / max(len(symbols), 1):.0%} of the grid"
    say(
        f"{status['run']}: {status['state']}, "
        + (f"{done}, {share}. Started {status['started']}." if symbols else "reading data.")
    )
    for one in [one for one in symbols if not one["finished"] and one["share"]][:_MOST_WARNINGS]:
        say(f"  {one['symbol']}: {one['share']:.0%}")
    for failure in status["failures"]:
        say(f"  {failure['symbol']} failed: {failure['reason']}")
    for symbol, session in islice(status["stale"].items(), _MOST_WARNINGS):
        say(f"  {symbol} is stale: its forecasts are for the session of {session}, and not for the coming one.")
    if rest := max(len(status["stale"]) - _MOST_WARNINGS, 0):
        say(f"  {rest:,} more symbols are stale.")
    if status["state"] == "interrupted":
        say("Run the same command again to finish it.")


def print_facts(stock: "SymbolFacts") -> None:
    """Print a symbol's stylised facts."""
    sides = {"market": stock["facts"]}
    for title, headings, rows in tables.moments(sides), tables.correlations(sides), *tables.contingencies(sides):
        if rows:
            print_table(f"{stock['symbol']}. {title}", headings, rows)
    for note in stock["notes"]:
        if note.warning:
            say(f"Warning: {stock['symbol']}: {note.text}", error=True)


def print_passage(answer: "PassageAnswer") -> None:
    """Print a first-passage curve."""
    print_table(*tables.passage(answer), labels=0)
    say("Both curves count trading time alone: they leave out the moves over nights and other breaks.")
