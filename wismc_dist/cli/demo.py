"""``wismc demo``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import OVERWRITE, PLACEMENT, taken, with_flags
from wismc_dist.cli.outcome import conclude
from wismc_dist.cli.risk import measure

_BOOK = "symbol,value\nSYN-A,4000000\nSYN-B,2500000\nSYN-C,1500000\nSYN-D,-3000000\n"


@with_flags(OVERWRITE, *PLACEMENT)
def demo(
    out: Annotated[str, typer.Option(metavar="RUN", help="The run folder.")] = "wismc-demo", **options: Any
) -> None:
    """Calibrate the seasonal model of four synthetic stocks, write their report, and measure the risk of a book.

    \b
    Example:
      wismc demo --out wismc-demo
    """
    from wismc_dist.calibration.calibrate import Reporters, calibrate_job
    from wismc_dist.jobs.job import Job
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.ingest import Frame
    from wismc_dist.market.synthetic import DEMO_STOCKS, synthetic_market
    from wismc_dist.report.pages import write_page, write_report
    from wismc_dist.report.terminal import say

    job = validated(Job, {"out": out, "seasonal": True, **options})
    say("Calibrating four synthetic stocks that move together, each a year of minute bars.", error=True)
    frames = [Frame(own) for _, own in synthetic_market(DEMO_STOCKS).groupby("symbol")]
    conclude(calibrate_job(job, Reporters(write_page, write_report), frames))

    if not (book := job.folder / "book.csv").exists():
        book.write(_BOOK)
    say(f"\nThe risk of the positions in {book}, to the next close:")
    measure(out, book.url, out=(job.folder / "risk").url, **taken(options, PLACEMENT))
