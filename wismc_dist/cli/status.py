"""``wismc status``."""

import json
from typing import Annotated

import typer

from wismc_dist.cli.flags import RunFolder


def status(
    run: RunFolder, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.  [default: text]")] = False
) -> None:
    """Show how far a run has come, while it runs or after.

    \b
    Example:
      wismc status run
    """
    from wismc_dist.report.terminal import print_status
    from wismc_dist.runs.status import status_of
    from wismc_dist.storage.location import Location

    found = status_of(Location.of(run))
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    else:
        print_status(found)
