"""``wismc calibrate``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import GRID, PLACEMENT, READING, Flag, with_flags
from wismc_dist.cli.outcome import conclude

_OUTPUT = (
    Flag("out", "RUN", "the job file's", "The run folder: a path or a URL."),
    Flag("overwrite", "", "refuse", "Replace a different run in the same folder."),
    Flag("task_size", "N", "about 0.4 s of work", "Replications in one task. It changes no result."),
)


@with_flags(*_OUTPUT, *GRID, *READING, *PLACEMENT)
def calibrate(
    inputs: Annotated[list[str] | None, typer.Argument(help="Files, folders, globs, URLs or a market store.")] = None,
    **options: Any,
) -> None:
    """Search the grid for the lowest MAPE, and write a report.

    The same command again resumes, and a larger grid computes only what is new.

    \b
    Example:
      wismc calibrate bars.csv --hours 09:30-16:00 --out run
    """
    from wismc_dist.calibration.execution import Session, calibrate_job
    from wismc_dist.calibration.job import Job
    from wismc_dist.calibration.validation import validated
    from wismc_dist.report.pages import write_page, write_report

    job = validated(Job, options | ({"inputs": inputs} if inputs else {}))
    conclude(calibrate_job(job, Session(write_page, write_report)))
