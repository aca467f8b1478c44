"""The flags that several commands share, declared once. Each is also a key of a job file.

A flag that is not given stays out of the options, so that a job file or a preset can fill it.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Annotated, Any, NamedTuple

import typer


class Flag(NamedTuple):
    """A flag: what its value looks like (nothing, for a switch), its default in words, and its help."""

    name: str
    value: str
    default: str
    help: str
    opposite: str = ""  # of a switch


SHAPING = (
    Flag("hours", "SPANS", "all", "Keep the bars stamped in these spans: 09:30-16:00, or several joined by commas."),
    Flag("timezone", "ZONE", "as written", "The market's clock, such as America/New_York, for --hours and days."),
    Flag("calendar", "NAME", "from the data", "An exchange, such as XNYS: its zone, hours, early closes and holidays."),
    Flag("bar", "LENGTH", "the file's; 1min for trades", "Gather trades or fine bars into bars of this length."),
    Flag("stamps", "start|end", "detected", "Which end of its bar a time gives, for --hours, --calendar and --bar."),
    Flag("gap", "LENGTH", "30min, or 3 bars if longer", "A longer gap is a break, which no return crosses."),
)
_COLUMN = "NAME|NUMBER"
LAYOUT = (
    Flag("encoding", "NAME", "detected", "The text's encoding, such as cp1251 or gbk."),
    Flag("separator", "CHARACTER", "detected", "What separates cells: a character, tab or space."),
    Flag("decimal", ".|,", "detected", "The decimal mark."),
    Flag("header", "LINE", "detected", "The line that names the columns, or 0 for none."),
    Flag("sheet", "NAME", "all with a table", "The workbook's sheet."),
    Flag("date_column", _COLUMN, "detected", "The dates, if they stand apart from the times."),
    Flag("time_column", _COLUMN, "detected", "The times."),
    Flag("price_column", _COLUMN, "the close", "The prices."),
    Flag("volume_column", _COLUMN, "detected", "The volumes, or none."),
    Flag("symbol_column", _COLUMN, "detected", "The symbols, or none."),
    Flag("date_order", "dmy|mdy|ymd", "detected", "The order of day, month and year."),
    Flag(
        "time_format", "FORMAT", "detected", "A pattern such as '%d.%m.%Y %H:%M'; s, ms, us or ns since 1970; or excel."
    ),
    Flag("source_timezone", "ZONE", "the market's", "The zone of times that carry none."),
    Flag(
        "conflicts",
        "refuse|latest",
        "refuse; latest in a refit",
        "When files differ on a bar: stop, or take the last file's.",
    ),
    Flag("rows", "bars|trades", "detected", "What the rows are."),
    Flag("splits", "FILE", "none", "A CSV file of symbol, date and ratio, by which to adjust prices and volumes."),
)
READING = (
    *SHAPING,
    Flag("symbols", "LIST", "all", "Use only these symbols."),
    Flag("symbol", "NAME", "from the file's name", "The symbol of files that name none."),
    *LAYOUT,
)
SEASONAL = Flag("seasonal", "", "plain", "Fit the time of day and the memory across days too. It needs 40 days.")
FORECAST = Flag(
    "forecast", "LIST", "none", "Publish forecasts for these horizons with the run, such as close,10closes."
)
HORIZON = Flag(
    "horizon",
    "LIST",
    "30",
    "How far ahead: close or 10closes, which hold the nights; or bars, 30min or 1d, which leave them out.",
)
CONFIDENCE = Flag("confidence", "LIST", "0.95,0.99", "The confidence levels of VaR and ES.")
POSITIONS = Flag("positions", "FILE", "none", "A file of symbol, and value or shares, and perhaps book.")
GRID = (
    Flag("series", "LIST", "returns,volume", "The series to calibrate."),
    Flag("states", "LIST", "5,9,13,17", "Odd numbers of states."),
    Flag("decay", "LIST", "0.8,0.85,0.9,0.92,0.94,0.95,0.96,0.97,0.98,0.99,0.995", "Values of λ, or start:stop:step."),
    Flag("levels", "LIST", "10,20", "Numbers of index levels. 1 is the plain semi-Markov chain."),
    Flag("replications", "N", "32", "Simulated paths for each cell."),
    Flag("fresh", "N", "128", "Fresh replications for the chosen cell's headline MAPE."),
    Flag("lags", "N", "100", "Lags of the ACF to score."),
    Flag("preset", "default|paper", "default", "paper: quantile bins, 5 levels, draws by state, discretised target."),
    Flag("binning", "kmeans|quantile|sigma", "kmeans", "How values are binned into states."),
    Flag("edges", "LIST", "none", "Explicit edges on |return|, or on |volume change| if that is the only series."),
    Flag("volume_edges", "LIST", "none", "Explicit edges on |log volume change|."),
    Flag("level_binning", "kmeans|quantile", "kmeans", "How the index is binned into levels."),
    Flag("draws", "level|state", "level", "Draw a bar's value by its state and level, or by its state alone."),
    Flag("target", "raw|discretised", "raw", "The series whose ACF is to be matched."),
    Flag("power", "1|2", "1", "Score the ACF of |x|, or of its square."),
    Flag("epsilon", "POINTS", "none", "Stop adding states once the MAPE gains less than this."),
    Flag("score", "chain|paths", "auto", "paths: score each cell on what is simulated, as --seasonal does."),
    Flag(
        "search", "grid|race", "grid", "race: drop beaten cells early, then refine λ. Paths race unless you say grid."
    ),
    Flag("holdout", "SHARE", "none", "Keep this share of the last days out of the fit, and test on them."),
    Flag("coupling", "bar|paper", "bar", "Join the series at every bar, or at jumps as the paper's Theorem 1 does."),
    Flag("copula", "FAMILY", "auto", "gaussian, student, gumbel or clayton. auto takes the likeliest."),
    Flag("seed", "N", "0", "The seed of all random numbers."),
)
PLACEMENT = (
    Flag("workers", "N", "all cores", "Cores to use."),
    Flag("processes", "", "processes for many fits", "How the workers run on this machine.", opposite="threads"),
    Flag("dashboard", "", "off", "Serve Dask's dashboard on loopback."),
    Flag("scheduler", "ADDRESS", "start a cluster here", "Join a Dask scheduler, such as tls://host:8786."),
    Flag("tls_ca", "FILE", "none", "The certificate authority, for a tls:// scheduler."),
    Flag("tls_cert", "FILE", "none", "This client's certificate."),
    Flag("tls_key", "FILE", "in the certificate's file", "This client's private key."),
    Flag("wait", "SECONDS", "120", "How long to wait for workers."),
)


def with_flags(*flags: Flag) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add flags to a command, which receives those that were given as ``**options``."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def given_only(**values: Any) -> None:
            unset = {flag.name for flag in flags if values[flag.name] is None}
            command(**{name: value for name, value in values.items() if name not in unset})

        own = [one for one in inspect.signature(command).parameters.values() if one.kind != one.VAR_KEYWORD]
        parameters = [*own, *map(_parameter, flags)]
        given_only.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        given_only.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return given_only

    return decorate


def taken(options: dict[str, Any], flags: Iterable[Flag]) -> dict[str, Any]:
    """Take those of some flags that were given out of a command's options."""
    return {flag.name: options.pop(flag.name) for flag in flags if flag.name in options}


def option(flag: Flag) -> Any:
    """Declare a flag to Typer, with its default in its help."""
    name, text = f"--{flag.name.replace('_', '-')}", f"{flag.help}  [default: {flag.default}]"
    name += f"/--{flag.opposite}" if flag.opposite else ""
    return typer.Option(name, metavar=flag.value or None, help=text, show_default=False)


def _parameter(flag: Flag) -> inspect.Parameter:
    annotation = Annotated[str | None, option(flag)] if flag.value else Annotated[bool | None, option(flag)]
    return inspect.Parameter(flag.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


OVERWRITE = Flag("overwrite", "", "refuse", "Replace a different run in the same folder.")
RunFolder = Annotated[str, typer.Argument(metavar="RUN", help="A run folder: a path or a URL.")]
Symbol = Annotated[str | None, option(Flag("symbol", "SYMBOL", "the run's only one", "The stock."))]
