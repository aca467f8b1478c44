"""``wismc calibrate``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import (
    CONFIDENCE,
    FORECAST,
    GRID,
    OVERWRITE,
    PLACEMENT,
    READING,
    SEASONAL,
    Flag,
    option,
    with_flags,
)
from wismc_dist.cli.outcome import conclude, exit_on

_OUTPUT = (
    Flag("out", "RUN", "the job file's", "The run folder: a path or a URL."),
    OVERWRITE,
    Flag("task_size", "N", "about 0.4 s of work", "Replications in one task. It changes no result."),
)


@with_flags(*_OUTPUT, SEASONAL, FORECAST, CONFIDENCE, *GRID, *READING, *PLACEMENT)
def calibrate(
    inputs: Annotated[list[str] | None, typer.Argument(help="Files, folders, globs, URLs or a market store.")] = None,
    job: Annotated[str | None, option(Flag("job", "JOB.toml", "none", "A job file. Flags win over its keys."))] = None,
    dry_run: Annotated[
        bool, option(Flag("dry_run", "", "run", "Print the cells, tasks, storage and time, and stop."))
    ] = False,
    **options: Any,
) -> None:
    """Search the grid for the lowest MAPE, and write a report.

    The same command again resumes, and a larger grid computes only what is new.

    \b
    Example:
      wismc calibrate bars.csv --seasonal --calendar XNYS --out run
    """
    from wismc_dist.calibration.calibrate import Reporters, calibrate_job
    from wismc_dist.calibration.dry_run import estimate_job
    from wismc_dist.jobs.job import Job, load_job
    from wismc_dist.report.pages import write_page, write_report
    from wismc_dist.report.terminal import print_estimate

    loaded = load_job(job, options | ({"inputs": inputs} if inputs else {}), Job)
    if dry_run:
        print_estimate(estimate := estimate_job(loaded))
        exit_on(estimate["failures"])
    else:
        conclude(calibrate_job(loaded.for_command(), Reporters(write_page, write_report)))
