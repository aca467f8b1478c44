"""``wismc forecast``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import CONFIDENCE, LAYOUT, PLACEMENT, Flag, RunFolder, option, with_flags
from wismc_dist.cli.outcome import exit_on
from wismc_dist.cli.running import run_on_cluster

_REQUEST = (
    Flag("horizon", "LIST", "30", "How far ahead: bars, or durations such as 30min and 1d."),
    Flag("every", "N", "only the last bar", "Forecast from every Nth bar after the fitted ones."),
    CONFIDENCE,
    Flag("paths", "N", "4000", "Simulated paths behind each forecast."),
    Flag("seed", "N", "0", "The same seed and bars give the same forecast."),
)


@with_flags(*_REQUEST, *(flag._replace(default="as in the run") for flag in LAYOUT), *PLACEMENT)
def forecast(
    run: RunFolder,
    inputs: Annotated[
        list[str] | None, typer.Argument(help="New bars, which may repeat the fitted ones. By default, none.")
    ] = None,
    symbol: Annotated[str | None, option(Flag("symbol", "SYMBOL", "all", "Forecast only this stock."))] = None,
    out: Annotated[str | None, option(Flag("out", "FILE", "none", "Write a .parquet or .csv file too."))] = None,
    **options: Any,
) -> None:
    """Forecast volatility, VaR, ES and volume, with no refit.

    \b
    Example:
      wismc forecast run later.csv --horizon 30min,1d --out forecasts.csv
    """
    from wismc_dist.forecasting.batch import Forecasts, forecast_flow, stage_inputs
    from wismc_dist.forecasting.table import one_table, one_table_as_text
    from wismc_dist.jobs.forecast_request import FORECAST_KEYS, ForecastRequest
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.failures import require_any
    from wismc_dist.report.terminal import print_forecasts, print_warnings, say
    from wismc_dist.runs.results import Results
    from wismc_dist.runs.store import STORE_NAME
    from wismc_dist.storage.location import Location, scratch_folder
    from wismc_dist.storage.tables import check_table_place, write_frame

    asked, layout = (
        {flag.name: options.pop(flag.name) for flag in flags if flag.name in options} for flags in (_REQUEST, LAYOUT)
    )
    request, results = validated(ForecastRequest, asked), Results.open(Location.of(run))
    file = Location.of(out) if out else None
    suffix = check_table_place(file, FORECAST_KEYS) if file else None
    with scratch_folder(results.folder if "scheduler" in options else None) as scratch:
        wanted, failures = stage_inputs(results, symbol, [*map(Location.of, inputs or ())], layout, scratch)
        require_any(wanted, failures)
        flows = (forecast_flow(store, source, request) for store, source in wanted)
        outcomes = run_on_cluster(flows, "Forecasting", len(wanted), options, results.folder / STORE_NAME)
    done = [outcome for outcome in outcomes if isinstance(outcome, Forecasts)]
    failures += [outcome for outcome in outcomes if not isinstance(outcome, Forecasts)]
    require_any(done, failures)
    tables = [own.table for own in done]
    print_forecasts(table := one_table(tables))
    print_warnings(sorted(text for own in done for text in own.warnings))
    if file:
        write_frame(file, one_table_as_text(tables) if suffix == "csv" else table, FORECAST_KEYS)
        say(f"Wrote {len(table):,} forecasts to {file}")
    exit_on(sorted(failures))
