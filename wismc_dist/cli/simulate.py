"""``wismc simulate``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import PLACEMENT, Flag, RunFolder, Symbol, option, with_flags
from wismc_dist.cli.running import run_on_cluster
from wismc_dist.errors import InputError

_OUT = "A .parquet or .csv file, or a folder for the workers to write parts to: a path or a URL."
_TICK = Flag("tick", "SIZE", "none; with --ohlc, the data's", "With --days: round prices to multiples of this.")


@with_flags(*PLACEMENT)
def simulate(
    context: typer.Context,
    run: RunFolder,
    out: Annotated[str, typer.Option(metavar="FILE|FOLDER/", help=_OUT)],
    symbol: Symbol = None,
    paths: Annotated[int, typer.Option(metavar="N", help="The number of paths.")] = 1,
    bars: Annotated[int, typer.Option(metavar="N", help="The length of each path, in unbroken trading time.")] = 10_000,
    days: Annotated[
        int | None, option(Flag("days", "N", "--bars", "Write this many whole timestamped days instead."))
    ] = None,
    together: Annotated[
        bool, option(Flag("together", "", "one stock alone", "With --days: simulate the stocks as one market."))
    ] = False,
    symbols: Annotated[str | None, option(Flag("symbols", "LIST", "all", "With --together: the stocks."))] = None,
    ohlc: Annotated[bool, option(Flag("ohlc", "", "off", "With --days: add open, high, low and close."))] = False,
    drift: Annotated[
        bool, option(Flag("drift", "", "drift", "Keep the fitted period's drift, or remove it.", opposite="no-drift"))
    ] = True,
    tick: Annotated[float | None, option(_TICK)] = None,
    start: Annotated[
        str, typer.Option(metavar="long-run|end", help="Start in the long run, or at the data's end.")
    ] = "long-run",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same paths.")] = 0,
    **options: Any,
) -> None:
    """Write paths of returns, prices and volumes from a saved run.

    \b
    Example:
      wismc simulate run --together --ohlc --no-drift --days 63 --paths 20 --out days.parquet
    """
    from wismc_dist.jobs.validation import validated
    from wismc_dist.report.terminal import print_warnings, say
    from wismc_dist.runs.results import Results
    from wismc_dist.simulation.outputs import file_output, is_for_parts, parts_output
    from wismc_dist.simulation.path_request import PathRequest
    from wismc_dist.simulation.paths import paths_flow
    from wismc_dist.simulation.room import require_room
    from wismc_dist.storage.location import Location

    if symbols is not None and symbol:
        raise InputError("--symbols picks several stocks, and --symbol picks one. Give only one of them.")
    if symbols is not None and not symbols.strip(", "):
        raise InputError("--symbols names no stock. Leave it out to simulate them all.")
    if symbols is not None and not together:
        raise InputError("--symbols picks the stocks of a market. Give --together as well, or --symbol for one stock.")
    by_default = days is not None and getattr(context.get_parameter_source("bars"), "name", "") == "DEFAULT"
    length = {"bars": None if by_default else bars, "days": days}
    kind = {"together": together, "ohlc": ohlc, "drift": drift, "tick": tick}
    request = validated(PathRequest, {**length, **kind, "paths": paths, "start": start, "seed": seed})
    results, place = Results.open(Location.of(run)), Location.of(out)
    stores = results.some(symbols) if together and not symbol else [results.symbol(symbol)]
    work = len(stores) * paths * request.length
    require_room(work, place)  # before a cluster starts
    with parts_output(place, request) if is_for_parts(out) else file_output(place) as output:
        flow, folder = paths_flow(stores, request, output), place if output.parts else None
        (warnings,) = run_on_cluster([flow], "Simulating", work, options, stores[0].place, folder)
    print_warnings(warnings + (results.left_out() if together and not (symbol or symbols) else []))
    say(f"Wrote {output.bars:,} bars to {place}")
