"""How a command over several symbols ends."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from wismc_dist.market.failures import Failure
    from wismc_dist.runs.exports import RunSummary
    from wismc_dist.runs.results import Results


def conclude(results: "Results", others: Sequence["Failure"] = ()) -> None:
    """Print the results and where the report is, and exit with 3 if some symbols or ``others`` failed."""
    from wismc_dist.market.failures import Failure
    from wismc_dist.report.terminal import print_summary, say
    from wismc_dist.runs.data_summary import read_summary

    summary: RunSummary = (results.folder / "summary.json").read_json()
    print_summary(summary, map(read_summary, results.symbols()))
    say(f"Report: {results.folder / 'report.html'}")
    exit_on([*(Failure(**failure) for failure in summary["failures"]), *others])


def exit_on(failures: Sequence["Failure"]) -> None:
    """List the symbols that failed while others finished, and exit with 3 if there are any."""
    from wismc_dist.report.terminal import say

    for failure in failures:
        say(f"Failed: {failure.symbol}: {failure.reason}", error=True)
    if failures:
        raise typer.Exit(3)
