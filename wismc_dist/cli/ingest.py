"""``wismc ingest``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import READING, with_flags
from wismc_dist.cli.outcome import exit_on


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
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.bars import Bars
    from wismc_dist.market.failures import for_each_symbol, require_any
    from wismc_dist.market.ingest import read_bars
    from wismc_dist.market.options import Reading
    from wismc_dist.market.sessions.shaping import shape
    from wismc_dist.market.store import MarketStore, Source
    from wismc_dist.report.terminal import say
    from wismc_dist.storage.location import Location
    from wismc_dist.storage.lock import locked

    reading, place = validated(Reading, options), Location.of(store)

    def keep(bars: Bars) -> Source:
        market = MarketStore.create(place)
        source = (market.put if replace else market.merge)(shape(bars, reading))
        if source != (in_new_shares := source.adjusted_for(reading.splits)):
            source = market.put(in_new_shares.load())
        say(f"{bars.symbol}: {source.bars:,} bars in {place}")
        return source

    with locked(place):
        MarketStore.check_place(place)
        stored, failures = for_each_symbol(
            read_bars([Location.of(file) for file in files], reading.without_splits), keep
        )
    require_any(stored, failures)
    exit_on(failures)
