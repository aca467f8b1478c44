"""``wismc report``."""

from typing import Any

from wismc_dist.cli.flags import PLACEMENT, RunFolder, with_flags
from wismc_dist.cli.running import run_on_cluster


@with_flags(*PLACEMENT)
def report(run: RunFolder, **options: Any) -> None:
    """Build a run's report and CSV files again, from its store alone.

    \b
    Example:
      wismc report run
    """
    from wismc_dist.report.pages import rebuild
    from wismc_dist.report.terminal import say
    from wismc_dist.runs.results import Results
    from wismc_dist.runs.store import STORE_NAME
    from wismc_dist.storage.location import Location
    from wismc_dist.storage.lock import locked

    results = Results.open(Location.of(run))
    with locked(results.folder):
        run_on_cluster(
            [rebuild(results)], "Drawing", len(results.manifest.entries), options, results.folder / STORE_NAME
        )
    say(f"Report: {results.folder / 'report.html'}")
