"""``wismc status``."""

import json
from typing import Annotated

import typer

from wismc_dist.cli.flags import Flag, RunFolder, option


def status(
    run: RunFolder,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.  [default: text]")] = False,
    as_of: Annotated[
        str | None, option(Flag("as_of", "TIME", "now", "Judge a refit's forecasts at this time."))
    ] = None,
) -> None:
    """Show how far a run has come, and whether a refit's forecasts are stale.

    \b
    Example:
      wismc status run
    """
    from wismc_dist.market.sessions.moments import parse_moment
    from wismc_dist.report.terminal import print_status
    from wismc_dist.runs.status import status_of
    from wismc_dist.storage.location import Location

    found = status_of(Location.of(run), parse_moment(as_of) if as_of else None)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    else:
        print_status(found)
