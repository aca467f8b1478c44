"""``wismc passage``."""

import json
from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import PLACEMENT, Flag, RunFolder, Symbol, with_flags
from wismc_dist.cli.running import run_on_cluster
from wismc_dist.errors import InputError

_QUESTION = (
    Flag("price", "PERCENT", "none", "A rise such as 0.5%, or a fall such as -0.5%."),
    Flag("volume", "FACTOR", "none", "A rise such as 100, or a fall such as 0.01."),
    Flag("both", "", "either", "Wait until both thresholds have been passed, not the first."),
    Flag("horizon", "N", "120", "Bars to look ahead."),
    Flag("start", "long-run|end", "long-run; end with --exact", "Start in the long run, or at the data's end."),
    Flag(
        "at", "TIME", "any", "In a seasonal run, start only from the close of the bar with this stamp, such as 09:30."
    ),
    Flag("volume_state", "N", "any", "Start only from this volume state. 0 is the steepest fall."),
    Flag("exact", "", "Monte Carlo", "Use Theorem 2's recursion, on state values, for a few bars."),
    Flag("paths", "N", "50000, fewer past 400 bars", "Monte Carlo paths."),
    Flag("seed", "N", "0", "The seed of the Monte Carlo."),
)


@with_flags(*_QUESTION, *PLACEMENT)
def passage(
    run: RunFolder,
    symbol: Symbol = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every bar as JSON.  [default: a table]")] = False,
    **options: Any,
) -> None:
    """Compute the chance that price or volume passes a threshold.

    The model's curve stands beside the one observed in the data.

    \b
    Example:
      wismc passage run --symbol SYN-A --price 0.5% --horizon 120
    """
    from wismc_dist.jobs.validation import validated
    from wismc_dist.report.terminal import print_passage, print_warnings
    from wismc_dist.runs.results import Results
    from wismc_dist.simulation.first_passage import PassageRequest, passage_flow
    from wismc_dist.storage.location import Location

    question = {flag.name: options.pop(flag.name) for flag in _QUESTION if flag.name in options}
    if "price" in question:
        question["price"] = _fraction(question["price"])
    request, store = validated(PassageRequest, question), Results.open(Location.of(run)).symbol(symbol)
    request.event(store)  # refuse before a cluster starts
    (answer,) = run_on_cluster(
        [passage_flow(store, request)], "Simulating", request.batches(store)[0], options, store.place
    )
    print_warnings(answer.warnings)
    if as_json:
        typer.echo(json.dumps(answer.recorded()))
    else:
        print_passage(answer)


def _fraction(percent: str) -> float:
    try:
        if percent.endswith("%") and float(percent[:-1]) > -100:
            return float(percent[:-1]) / 100
    except ValueError:
        pass
    raise InputError(f"--price {percent} is not a percentage above -100%. Write a rise as 0.5%, and a fall as -0.5%.")
