"""``wismc ingest``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import READING, with_flags
from wismc_dist.cli.outcome import exit_on
from wismc_dist.errors import InputError


@with_flags(*READING)
def ingest(
    files: Annotated[list[str], typer.Argument(help="Files, folders, globs or URLs.")],
    store: Annotated[str, typer.Option("--store", metavar="STORE", help="The market store: a path or a URL.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Drop a symbol's stored bars first.  [default: add]")
    ] = False,
    **options: Any,
) -> None:
    """Read market files into a store, to calibrate from it again and again.

    New bars are added to a symbol's stored ones, and replace those with the same time.

    \b
    Example:
      wismc ingest bars/ --store market.zarr
    """
    from wismc_dist.calibration.validation import validated
    from wismc_dist.market.bars import Failure, require_any
    from wismc_dist.market.ingest import read_bars
    from wismc_dist.market.options import Reading
    from wismc_dist.market.shaping import shape
    from wismc_dist.market.store import MarketStore
    from wismc_dist.report.terminal import say
    from wismc_dist.storage.location import Location
    from wismc_dist.storage.lock import locked

    reading, place, stored, failures = validated(Reading, options), Location.of(store), [], []
    with locked(place):
        for bars in read_bars([Location.of(file) for file in files], reading):
            if isinstance(bars, Failure):
                failures.append(bars)
                continue
            market = MarketStore.create(place)
            try:
                stored.append((market.put if replace else market.merge)(shape(bars, reading)))
            except InputError as error:
                failures.append(bars.failure(error))
            else:
                say(f"{bars.symbol}: {stored[-1].bars:,} bars in {place}")
    require_any(stored, failures)
    exit_on(failures)
