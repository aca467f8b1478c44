"""``wismc backtest``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import CONFIDENCE, GRID, OVERWRITE, PLACEMENT, POSITIONS, READING, Flag, option, with_flags
from wismc_dist.cli.outcome import exit_on

_WALK = (
    Flag("out", "DIR", "the job file's", "The backtest's folder: a path or a URL."),
    OVERWRITE,
    Flag("horizon", "LENGTH", "30", "How far ahead: close or 10closes, or without the night: bars, 30min or 1d."),
    POSITIONS._replace(help="Test these books, and not each stock. " + POSITIONS.help),
    Flag("window", "DAYS", "250", "The trading days that each calibration fits on."),
    Flag("refit_every", "DAYS", "20", "The trading days between calibrations."),
    Flag(
        "every",
        "N",
        "half the horizon, plus 2",
        "Forecast from every Nth bar, as well as from each close. Not with close.",
    ),
    CONFIDENCE,
    Flag("paths", "N", "1000, or 4000 at closes", "Simulated paths behind each forecast."),
)
_UNUSED = "series", "holdout", "coupling", "copula", "volume_edges"  # only the chain of returns is calibrated


@with_flags(*_WALK, *(flag for flag in GRID if flag.name not in _UNUSED), *READING, *PLACEMENT)
def backtest(
    inputs: Annotated[list[str] | None, typer.Argument(help="Files, folders, globs, URLs or a market store.")] = None,
    job: Annotated[str | None, option(Flag("job", "JOB.toml", "none", "A job file. Flags win over its keys."))] = None,
    seasonal: Annotated[
        bool | None,
        typer.Option("--seasonal/--plain", help="The kind of model.  [default: seasonal]", show_default=False),
    ] = None,
    **options: Any,
) -> None:
    """Judge the forecasts on past days, against standard models.

    It walks forward, and calibrates only on days before each forecast. The same command again resumes.

    \b
    Example:
      wismc backtest bars.csv --horizon 30 --window 120 --out backtest
      wismc backtest bars/ --calendar XNYS --horizon close --confidence 0.975,0.99 --out backtest
      wismc backtest bars/ --calendar XNYS --horizon close --positions book.csv --out backtest
    """
    from wismc_dist.backtesting.walk_forward import backtest_job
    from wismc_dist.jobs.job import BacktestJob, load_job
    from wismc_dist.report.pages import write_backtest
    from wismc_dist.report.terminal import print_backtest, say

    given = {key: value for key, value in {"inputs": inputs or None, "seasonal": seasonal}.items() if value is not None}
    loaded = load_job(job, options | given, BacktestJob).for_command()
    summary = backtest_job(loaded, write_backtest)
    print_backtest(summary)
    say(f"Report: {loaded.folder / 'report.html'}")
    exit_on(summary.failures)
