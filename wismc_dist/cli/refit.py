"""``wismc refit``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import CONFIDENCE, FORECAST, PLACEMENT, POSITIONS, Flag, with_flags
from wismc_dist.cli.outcome import conclude, exit_on

_NIGHTLY = (
    Flag("window", "DAYS", "250", "The complete trading days to fit on."),
    Flag("keep", "N", "30", "The dated runs to keep."),
    Flag("as_of", "TIME", "now", "Replay an old night, such as 2024-03-06T02:30. A date means the end of that day."),
)


@with_flags(*_NIGHTLY, FORECAST, CONFIDENCE, POSITIONS, *PLACEMENT)
def refit(job: Annotated[str, typer.Argument(metavar="JOB.toml", help="The job file.")], **options: Any) -> None:
    """Take in new bars, refit what changed, and move latest.json.

    A job with forecasts also writes morning.html and forecasts.csv in its folder. It is safe to repeat, and to kill.

    \b
    Example:
      wismc refit nightly.toml
    """
    from wismc_dist.calibration.calibrate import Reporters
    from wismc_dist.nightly.refit import load_nightly_job, refit_job
    from wismc_dist.report.pages import NIGHTLY_PAGES, write_page, write_report
    from wismc_dist.report.terminal import print_warnings, say

    loaded = load_nightly_job(job, options, NIGHTLY_PAGES).for_command()
    night = refit_job(loaded, Reporters(write_page, write_report), NIGHTLY_PAGES)
    print_warnings(night.repairs)
    of_books = night.books.as_failures if night.books else []
    try:
        if night.written:
            conclude(night.results, of_books)
        else:
            say(f"The complete days and the job are unchanged. The latest run is still {night.results.folder}")
            print_warnings(night.warnings)
            exit_on(night.failures + of_books)
    finally:  # failures end the command, and the page matters most then
        if night.page:
            say(f"Morning page: {night.page}")
