"""``wismc ingest``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import READING, with_flags
from wismc_dist.cli.outcome import exit_on


@with_flags(*READING)
def ingest(
    files: Annotated[list[str], typer.Argument(help="Files, folders, globs or URLs.")],
    store: Annotated[str, typer.Option("--store", metavar="STORE", help="The market store: a path or a URL.")],
    **options: Any,
) -> None:
    """Read market files into a store, to calibrate from it again and again.

    \b
    Example:
      wismc ingest bars/ --store market.zarr
    """
    from wismc_dist.calibration.validation import validated
    from wismc_dist.market.bars import Bars, require_any
    from wismc_dist.market.ingest import read_bars
    from wismc_dist.market.options import Reading
    from wismc_dist.market.shaping import shape
    from wismc_dist.market.store import MarketStore
    from wismc_dist.report.terminal import say
    from wismc_dist.storage.location import Location

    reading, stored, failures = validated(Reading, options), [], []
    for bars in read_bars([Location.of(file) for file in files], reading):
        if isinstance(bars, Bars):
            stored.append(MarketStore.create(Location.of(store)).put(shape(bars, reading)))
            say(f"{bars.symbol}: {stored[-1].bars:,} bars")
        else:
            failures.append(bars)
    require_any(stored, failures)
    exit_on(failures)
