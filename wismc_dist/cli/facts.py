"""``wismc facts``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import READING, Flag, option, with_flags
from wismc_dist.cli.outcome import exit_on

_MEASURES = (
    Flag("lags", "N", "100", "Lags of the ACF."),
    Flag("states", "N", "5", "States in the tables of waiting times."),
)


@with_flags(*_MEASURES, *READING)
def facts(
    inputs: Annotated[list[str], typer.Argument(help="Files, folders, globs, URLs or a market store.")],
    out: Annotated[str | None, option(Flag("out", "DIR", "none", "Write facts.html and facts.json here too."))] = None,
    **options: Any,
) -> None:
    """Measure the stylised facts of market data.

    \b
    Example:
      wismc facts bars.csv --out facts
    """
    from wismc_dist.evaluation.facts_of_files import Describing, describe
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.failures import require_any
    from wismc_dist.report.pages import write_facts
    from wismc_dist.report.terminal import print_facts, say
    from wismc_dist.storage.location import Location

    described, failures = describe([Location.of(place) for place in inputs], validated(Describing, options))
    require_any(described, failures)
    for stock in described:
        print_facts(stock)
    if out:
        say(f"Report: {write_facts(Location.of(out), described)}")
    exit_on(failures)
