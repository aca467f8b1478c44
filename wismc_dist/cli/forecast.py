"""``wismc forecast``."""

from typing import Annotated, Any

import typer

from wismc_dist.cli.flags import CONFIDENCE, HORIZON, LAYOUT, PLACEMENT, Flag, RunFolder, option, taken, with_flags
from wismc_dist.cli.outcome import exit_on
from wismc_dist.cli.running import run_on_cluster

_REQUEST = (
    HORIZON,
    Flag("every", "N|close", "only the last bar", "Forecast from every Nth bar, or each close, after the fitted bars."),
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
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.  [default: a table]")] = False,
    as_of: Annotated[
        str | None, option(Flag("as_of", "TIME", "now", "Judge a refit's forecasts as fresh or stale at this time."))
    ] = None,
    **options: Any,
) -> None:
    """Forecast volatility, VaR, ES and volume, with no refit.

    \b
    Example:
      wismc forecast run later.csv --horizon 30min,close --out forecasts.csv
    """
    from wismc_dist.forecasting.batch import Forecasts, FreshnessCheck, forecast_flow, left_out, stage_inputs
    from wismc_dist.forecasting.table import one_table, one_table_as_text
    from wismc_dist.jobs.forecast_request import FORECAST_KEYS, ForecastRequest
    from wismc_dist.jobs.validation import validated
    from wismc_dist.market.failures import require_any
    from wismc_dist.market.sessions.moments import now, parse_moment
    from wismc_dist.report.forecast_output import forecasts_as_json, print_forecasts
    from wismc_dist.report.terminal import print_warnings, say
    from wismc_dist.runs.results import Results
    from wismc_dist.runs.store import STORE_NAME
    from wismc_dist.storage.location import Location, scratch_folder
    from wismc_dist.storage.tables import check_table_place, write_frame

    asked, layout = taken(options, _REQUEST), taken(options, LAYOUT)
    request, results = validated(ForecastRequest, asked), Results.open(Location.of(run))
    moment, manifest = parse_moment(as_of) if as_of else now(), results.manifest
    checks = {name: FreshnessCheck(moment, manifest.freshness.get(name)) for name in manifest.drift}
    file = Location.of(out) if out else None
    suffix = check_table_place(file, FORECAST_KEYS) if file else None
    with scratch_folder(results.folder if "scheduler" in options else None) as scratch:
        wanted, failures = stage_inputs(results, symbol, [*map(Location.of, inputs or ())], layout, scratch)
        flows = (forecast_flow(store, source, request, checks.get(store.symbol)) for store, source in wanted)
        record = results.folder / STORE_NAME
        outcomes = run_on_cluster(flows, "Forecasting", len(wanted), options, record) if wanted else []
    done = [outcome for outcome in outcomes if isinstance(outcome, Forecasts)]
    failures = sorted(failures + [outcome for outcome in outcomes if not isinstance(outcome, Forecasts)])
    warnings = [] if symbol or inputs else left_out(results)
    warnings += sorted(text for own in done for text in own.warnings)

    if as_json:
        typer.echo(forecasts_as_json(done, warnings, failures))
    elif done:
        print_forecasts(done)
        print_warnings(warnings)
    require_any(done, failures)
    if file:
        tables = [own.table for own in done]
        write_frame(file, one_table_as_text(tables) if suffix == "csv" else one_table(tables), FORECAST_KEYS)
        say(f"Wrote {sum(map(len, tables)):,} forecasts to {file}", error=as_json)
    exit_on(failures)
