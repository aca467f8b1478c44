"""How a command that calibrates ends."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from wismc_dist.calibration.results import Results

SOME_FAILED = 3


def conclude(results: "Results") -> None:
    """Print the results and where the report is, and exit with 3 if some symbols failed."""
    from wismc_dist.report.terminal import print_summary, say

    summary = (results.folder / "summary.json").read_json()
    print_summary(summary)
    say(f"Report: {results.folder / 'report.html'}")
    if summary["failures"]:
        raise typer.Exit(SOME_FAILED)
