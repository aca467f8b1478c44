"""``wismc risk``."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import (
    CONFIDENCE,
    HORIZON,
    LAYOUT,
    PLACEMENT,
    POSITIONS,
    Flag,
    RunFolder,
    option,
    taken,
    with_flags,
)
from wismc_dist.cli.outcome import exit_on
from wismc_dist.cli.running import run_on_cluster

_REQUEST = (
    HORIZON._replace(default="close"),
    CONFIDENCE,
    Flag("paths", "N", "4000", "Simulated paths of each stock. Four times as many halve the Monte Carlo error."),
    Flag("seed", "N", "0", "The same seed and bars give the same figures."),
)
_STRESS = Flag("stress", "SYMBOL=MOVE", "none", "Fix returns, as in GS=-10%,HAL=5%, and draw the others given those.")
_OUT = Flag("out", "DIR", "none", "Write risk.csv, contributions.csv and risk.html there too.")


@with_flags(*_REQUEST, *(flag._replace(default="as in the run") for flag in LAYOUT), *PLACEMENT)
def risk(
    run: RunFolder,
    positions: Annotated[str, typer.Option(metavar=POSITIONS.value, help=POSITIONS.help, show_default=False)],
    inputs: Annotated[
        list[str] | None, typer.Argument(help="New bars, which may repeat the fitted ones. By default, none.")
    ] = None,
    stress: Annotated[list[str] | None, option(_STRESS)] = None,
    out: Annotated[str | None, option(_OUT)] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.  [default: tables]")] = False,
    **options: Any,
) -> None:
    """Measure the volatility, VaR and ES of books of stocks, in money.

    \b
    Example:
      wismc risk run --positions book.csv --horizon close --out risk
    """
    measure(run, positions, inputs or (), stress or (), out, as_json, **options)


def measure(
    run: str,
    positions: str,
    inputs: Sequence[str] = (),
    stress: Sequence[str] = (),
    out: str | None = None,
    as_json: bool = False,
    **options: Any,
) -> None:
    """Do what the command does. The demo ends with this."""
    from wismc_dist.jobs.forecast_request import ForecastRequest
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.lists.positions import read_books
    from wismc_dist.market.sessions.moments import now
    from wismc_dist.portfolio.of_run import RunBooks
    from wismc_dist.portfolio.stress import parse_stress
    from wismc_dist.report.book_output import BookReport, check_book_folder
    from wismc_dist.report.terminal import say
    from wismc_dist.runs.results import Results
    from wismc_dist.runs.store import STORE_NAME
    from wismc_dist.storage.location import Location, scratch_folder

    asked, layout = taken(options, _REQUEST), taken(options, LAYOUT)
    request, results = validated(ForecastRequest, {"horizon": "close"} | asked), Results.open(Location.of(run))
    books = RunBooks(results, read_books(positions), request)
    if folder := Location.of(out) if out else None:
        check_book_folder(folder)
    with scratch_folder(results.folder if "scheduler" in options else None) as scratch:
        graph = books.graph(scratch, parse_stress(stress))
        if inputs:
            books.add_bars(graph, [*map(Location.of, inputs)], layout)
        graph.results.warnings += books.stale_warnings(graph, now())
        if graph.symbols:
            run_on_cluster([graph.flow()], "Measuring", len(graph.symbols), options, results.folder / STORE_NAME)
    report = BookReport(graph.results, request, graph.stress)

    if as_json:
        typer.echo(report.as_json())
    report.require_any()
    if not as_json:
        report.print()
    if folder:
        say(f"Report: {report.write(folder)}", error=as_json)
    exit_on(list(graph.results.failures.values()))
