"""``wismc simulate``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import PLACEMENT, RunFolder, Symbol, with_flags
from wismc_dist.cli.running import run_on_cluster


@with_flags(*PLACEMENT)
def simulate(
    run: RunFolder,
    out: Annotated[str, typer.Option(metavar="FILE", help="A .parquet or .csv file: a path or a URL.")],
    symbol: Symbol = None,
    paths: Annotated[int, typer.Option(metavar="N", help="The number of paths.")] = 1,
    bars: Annotated[int, typer.Option(metavar="N", help="The length of each path.")] = 10_000,
    start: Annotated[
        str, typer.Option(metavar="long-run|end", help="Start in the long run, or at the data's end.")
    ] = "long-run",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same paths.")] = 0,
    **options: Any,
) -> None:
    """Write paths of returns, prices and volumes from a saved run.

    \b
    Example:
      wismc simulate run --symbol SYN-A --paths 100 --bars 390 --out paths.parquet
    """
    from wismc_dist.forecasting.paths import COLUMNS, PathRequest, paths_flow
    from wismc_dist.jobs.validation import validated
    from wismc_dist.report.terminal import say
    from wismc_dist.runs.results import Results
    from wismc_dist.storage.location import Location
    from wismc_dist.storage.tables import table_writer

    request = validated(PathRequest, {"paths": paths, "bars": bars, "start": start, "seed": seed})
    store, file = Results.open(Location.of(run)).symbol(symbol), Location.of(out)
    if store.analysis()["process"].get("coupling") == "paper":
        say("Warning: under the paper's coupling volume does not revert, and only its bounds hold it in.", error=True)
    with table_writer(file, COLUMNS) as write:
        run_on_cluster(paths_flow(store, request, write), "Simulating", paths * bars, options, store.place)
    say(f"Wrote {paths * bars:,} bars to {file}")
