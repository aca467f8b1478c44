"""``wismc inspect``."""

import json
from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import READING, with_flags
from wismc_dist.cli.outcome import exit_on


@with_flags(*READING)
def inspect(
    files: Annotated[list[str], typer.Argument(help="Files, folders, globs or URLs.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.  [default: text]")] = False,
    **options: Any,
) -> None:
    """Show what is read from market files, and what is done to it.

    \b
    Example:
      wismc inspect bars.csv --hours 09:30-16:00
    """
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.failures import failure_rows, require_any
    from wismc_dist.market.inspection import inspect_inputs
    from wismc_dist.market.options import Reading
    from wismc_dist.report.terminal import print_inspection
    from wismc_dist.storage.location import Location

    symbols, failures = inspect_inputs([Location.of(file) for file in files], validated(Reading, options))
    require_any(symbols, failures)
    if as_json:
        typer.echo(json.dumps({"symbols": symbols, "failures": failure_rows(failures)}, indent=2))
    else:
        for symbol in symbols:
            print_inspection(symbol)
    exit_on(failures)
