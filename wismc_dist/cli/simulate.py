"""``wismc simulate``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import PLACEMENT, Flag, RunFolder, Symbol, option, with_flags
from wismc_dist.cli.running import run_on_cluster


@with_flags(*PLACEMENT)
def simulate(
    context: typer.Context,
    run: RunFolder,
    out: Annotated[str, typer.Option(metavar="FILE", help="A .parquet or .csv file: a path or a URL.")],
    symbol: Symbol = None,
    paths: Annotated[int, typer.Option(metavar="N", help="The number of paths.")] = 1,
    bars: Annotated[int, typer.Option(metavar="N", help="The length of each path, in unbroken trading time.")] = 10_000,
    days: Annotated[
        int | None, option(Flag("days", "N", "--bars", "Write this many whole timestamped days instead."))
    ] = None,
    tick: Annotated[
        float | None, option(Flag("tick", "SIZE", "none", "With --days: round prices to multiples of this."))
    ] = None,
    start: Annotated[
        str, typer.Option(metavar="long-run|end", help="Start in the long run, or at the data's end.")
    ] = "long-run",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same paths.")] = 0,
    **options: Any,
) -> None:
    """Write paths of returns, prices and volumes from a saved run.

    \b
    Example:
      wismc simulate run --symbol SYN-A --days 20 --paths 100 --tick 0.01 --out days.parquet
    """
    from wismc_dist.jobs.validation import validated
    from wismc_dist.report.terminal import print_warnings, say
    from wismc_dist.runs.results import Results
    from wismc_dist.simulation.path_request import COLUMNS, PathRequest
    from wismc_dist.simulation.paths import paths_flow
    from wismc_dist.simulation.room import require_room
    from wismc_dist.storage.location import Location
    from wismc_dist.storage.tables import table_writer

    by_default = days is not None and getattr(context.get_parameter_source("bars"), "name", "") == "DEFAULT"
    length = {"bars": None if by_default else bars, "days": days}
    request = validated(PathRequest, {**length, "paths": paths, "tick": tick, "start": start, "seed": seed})
    store, file = Results.open(Location.of(run)).symbol(symbol), Location.of(out)
    with table_writer(file, COLUMNS) as writer:
        require_room(paths * request.length, file)  # before a cluster starts
        flow = paths_flow(store, request, writer.write, file)
        (warnings,) = run_on_cluster([flow], "Simulating", paths * request.length, options, store.place)
    print_warnings(warnings)
    say(f"Wrote {writer.rows:,} bars to {file}")
