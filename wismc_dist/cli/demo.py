"""``wismc demo``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import OVERWRITE, PLACEMENT, with_flags
from wismc_dist.cli.outcome import conclude


@with_flags(OVERWRITE, *PLACEMENT)
def demo(
    out: Annotated[str, typer.Option(metavar="RUN", help="The run folder.")] = "wismc-demo", **options: Any
) -> None:
    """Calibrate the seasonal model of four synthetic stocks, and write their report.

    \b
    Example:
      wismc demo --out wismc-demo
    """
    from wismc_dist.calibration.calibrate import Reporters, calibrate_job
    from wismc_dist.jobs.job import Job
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.ingest import Frame
    from wismc_dist.market.synthetic import DEMO_STOCKS, synthetic_stock
    from wismc_dist.report.pages import write_page, write_report
    from wismc_dist.report.terminal import say

    job = validated(Job, {"out": out, "seasonal": True, **options})
    say("Calibrating four synthetic stocks, each a year of minute bars.", error=True)
    frames = [Frame(synthetic_stock(symbol, price=price)) for symbol, price in DEMO_STOCKS.items()]
    conclude(calibrate_job(job, Reporters(write_page, write_report), frames))
