"""Results for a terminal."""

import re
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wismc_dist.evaluation.verdict import holdout_in_words
from wismc_dist.report import backtest_tables, tables
from wismc_dist.report.warnings import counted_warnings
from wismc_dist.runs.exports import judged_results

if TYPE_CHECKING:
    import pandas as pd

_MOST_WARNINGS, _MOST_ROWS, _MOST_VERDICTS = 20, 40, 6
_CLOSE_GUESS = re.compile(r"--(\w+-column|date-order|decimal|rows|stamps|calendar)\b")  # its note names the flag


def plain(text: object) -> Text:
    """Keep text from a file from acting as markup or as a terminal's control codes."""
    return Text("".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in str(text)))


def say(text: object, *, error: bool = False) -> None:
    """Print a line as it is."""
    Console(stderr=error, soft_wrap=True).print(plain(text))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """Print a table whose first ``labels`` columns are text, and the rest figures. It is never cut to fit."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for at, heading in enumerate(headings):
        table.add_column(plain(heading), justify="left" if at < labels else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    if title:
        say(title)
    Console(width=1000).print(table)


def print_summary(summary: dict[str, Any]) -> None:
    """Print what was read, the best cells, and the warnings."""
    for data in summary["symbols"][:_MOST_WARNINGS]:
        columns = next((text for text in data["notes"] if text.startswith("Columns: ")), "").removeprefix("Columns: ")
        span = f"from {data['first'][:10]} to {data['last'][:10]}" + (f", {data['hours']}" if data["hours"] else "")
        say(f"{data['symbol']}: bars of {data['bar']} {span}; {columns}")
        for text in filter(_CLOSE_GUESS.search, data["notes"]):
            say(f"  {text}")
    results = judged_results(summary)
    rows = [
        (
            row["symbol"],
            row["series"],
            _asked_and_used(row, "states"),
            f"{row['decay']:g}",
            _asked_and_used(row, "levels"),
            f"{row['mape']:.1f} ± {row['mape_se']:.1f}",
            tables.number(row.get("mape_paths"), ".1f"),
            f"{row['noise_floor']:.1f}",
            row["ties"],
            row["verdict"],
        )
        for row in results
    ]
    print_table(
        "",
        ("symbol", "series", "states", "decay", "levels", "MAPE %", "of paths", "floor", "ties", "verdict"),
        rows,
        labels=2,
    )
    for row in [row for row in results if "holdout_mape" in row][:_MOST_WARNINGS]:
        say(f"{row['symbol']} {row['series']}: {holdout_in_words(row)}")
    print_warnings(counted_warnings(summary), " are in summary.json")


def print_warnings(warnings: Sequence[str], where: str = "") -> None:
    """Print the first warnings, and count the rest."""
    for text in warnings[:_MOST_WARNINGS]:
        say(f"Warning: {text}", error=True)
    if rest := len(warnings[_MOST_WARNINGS:]):
        say(f"{rest} more warnings{where}.", error=True)


def print_forecasts(table: "pd.DataFrame") -> None:
    """Print forecasts: all if they are few, or else the last ones of each symbol."""
    shown = (
        table if len(table) <= _MOST_ROWS else table[table["time"] == table.groupby("symbol")["time"].transform("max")]
    )
    print_table(*tables.forecasts(shown.head(_MOST_ROWS).dropna(axis=1, how="all")), labels=2)
    if rest := len(table) - len(shown[:_MOST_ROWS]):
        say(f"{rest:,} more are not shown. --out writes them all.")


def print_backtest(summary: dict[str, Any]) -> None:
    """Print the verdict, the losses and the warnings."""
    say(backtest_tables.headline(summary))
    for card in summary["symbols"] if len(summary["symbols"]) <= _MOST_VERDICTS else ():
        say("\n  ".join([card["symbol"], *card["verdict"]]))
    print_table(*backtest_tables.overview(summary))
    print_warnings(summary["warnings"], " are in summary.json")


def print_inspection(symbol: dict[str, Any]) -> None:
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


def print_estimate(estimate: dict[str, Any]) -> None:
    """Print what a job would cost."""
    time = f"{timedelta(seconds=round(estimate['core_seconds']))} of one core"
    if estimate["cores"]:
        time = f"{timedelta(seconds=round(estimate['seconds']))} on {estimate['cores']} cores ({time})"
    counts = [f"{key + ':':<16}{estimate[key]:,.0f}" for key in ("symbols", "bars", "cells", "replications", "tasks")]
    say("\n".join([*counts, f"storage:        about {estimate['bytes'] / 1e6:,.1f} MB", f"estimated time: {time}"]))
    say("These are for the full grid, with nothing stored yet. Nothing was written.")


def print_status(status: dict[str, Any]) -> None:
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
    if status["state"] == "interrupted":
        say("Run the same command again to finish it.")


def print_facts(stock: dict[str, Any]) -> None:
    """Print a symbol's stylised facts."""
    sides = {"market": stock["facts"]}
    for title, headings, rows in tables.moments(sides), tables.correlations(sides), *tables.contingencies(sides):
        if rows:
            print_table(f"{stock['symbol']}. {title}", headings, rows)
    for text, warning in stock["notes"]:
        if warning:
            say(f"Warning: {stock['symbol']}: {text}", error=True)


def print_passage(answer: dict[str, Any]) -> None:
    """Print a first-passage curve."""
    print_table(*tables.passage(answer), labels=0)
    say("Both curves count trading time alone: they leave out the moves over nights and other breaks.")


def _asked_and_used(row: dict[str, Any], axis: str) -> str:
    return str(row[axis]) if row[axis] == row[f"{axis}_used"] else f"{row[axis]} ({row[f'{axis}_used']} used)"
