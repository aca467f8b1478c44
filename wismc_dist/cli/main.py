"""The command's entry point, and its exit statuses."""

import gc
import logging
import os
import signal
import sys
import traceback
from typing import Annotated

import typer

from wismc_dist.cli import (
    backtest,
    calibrate,
    demo,
    drop,
    facts,
    forecast,
    ingest,
    inspect,
    passage,
    refit,
    report,
    risk,
    simulate,
    status,
)
from wismc_dist.errors import OUR_FAULT, InputError, LockedError, WismcError
from wismc_dist.storage.secrets import scrub
from wismc_dist.version import VERSION

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_COMMANDS = (
    demo.demo,
    inspect.inspect,
    ingest.ingest,
    drop.drop,
    facts.facts,
    calibrate.calibrate,
    status.status,
    report.report,
    refit.refit,
    simulate.simulate,
    passage.passage,
    forecast.forecast,
    risk.risk,
    backtest.backtest,
)
for command in _COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"wismc-dist {VERSION}")
        raise typer.Exit


@app.callback()
def wismc(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Calibrate weighted-indexed semi-Markov chains of intraday returns, volumes and waiting times.

    \b
    Example:
      wismc calibrate bars.csv --seasonal --out run

    Exit status: 0 done, 1 failed, 2 wrong input or usage, 3 some symbols failed or are stale, 75 another run
    holds the lock.
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        app(arguments, prog_name="wismc")
    except SystemExit as done:
        return int(done.code or 0)
    except WismcError as error:
        from wismc_dist.report.terminal import say

        say(f"Error: {error}", error=True)
        return 2 if isinstance(error, InputError) else 75 if isinstance(error, LockedError) else 1
    return 0


def _is_no_closed_connection(record: logging.LogRecord) -> bool:
    """Dask's scheduler calls it critical if the client leaves while a message is on its way, as after Ctrl-C."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "CommClosedError")


def main() -> None:
    """Run the command line."""
    # The workers are the parallelism: a pool of BLAS threads in each would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # or the imports alone set off a third of a second of collections
    # Dask adds no handler of its own if the root has one. A variable would quieten a queue's workers too.
    (libraries := logging.StreamHandler()).setLevel(logging.INFO if os.environ.get("WISMC_DEBUG") else logging.CRITICAL)
    logging.getLogger().addHandler(libraries)
    logging.getLogger("distributed.scheduler").addFilter(_is_no_closed_connection)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logger = logging.getLogger("wismc_dist")
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if os.environ.get("WISMC_DEBUG") else logging.INFO)
    logger.propagate = False
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, signal.default_int_handler)
    try:
        status = run()
    except KeyboardInterrupt:
        status = 130
    except Exception as error:
        logger.debug("%s", scrub(traceback.format_exc()))
        typer.echo(scrub(f"Error: Unexpected {error!r}. {OUR_FAULT}"), err=True)
        status = 1
    if status == 130:
        typer.echo("Interrupted. Finished work is stored: run the same command again to resume.", err=True)
    # Every write is atomic and done, so nothing is gained by waiting for abandoned tasks or by tearing down.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
