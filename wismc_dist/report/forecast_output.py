"""What ``wismc forecast`` prints: a table for people, or JSON for programs."""

import json
from collections.abc import Sequence

import pandas as pd

from wismc_dist.forecasting.batch import Forecasts
from wismc_dist.forecasting.json_rows import json_rows
from wismc_dist.forecasting.table import one_table
from wismc_dist.market.failures import Failure, failure_rows
from wismc_dist.report.risk_tables import LEAVES_OUT_NIGHTS, short_count, short_time
from wismc_dist.report.terminal import print_table, say

_MOST_ROWS = 40


def forecasts_as_json(done: Sequence[Forecasts], warnings: Sequence[str], failures: Sequence[Failure]) -> str:
    """Write all the forecasts, each time with its own market's offset."""
    rows = [row for own in sorted(done, key=lambda own: own.symbol) for row in json_rows(own.described)]
    names = dict.fromkeys(row["horizon_name"] for row in rows if row["leaves_out_nights"])
    notes = [f"The horizon {name} {LEAVES_OUT_NIGHTS}." for name in names]
    document = {"forecasts": rows, "notes": notes, "warnings": warnings, "failures": failure_rows(failures)}
    return json.dumps(document, indent=2, allow_nan=False)


def print_forecasts(done: Sequence[Forecasts]) -> None:
    """Print forecasts: all if they are few, or else the last ones of each symbol."""
    table = one_table([own.described for own in done])
    is_last = table["time"] == table.groupby("symbol")["time"].transform("max")
    shown = (table if len(table) <= _MOST_ROWS else table[is_last]).head(_MOST_ROWS)
    has_one_time = shown["time"].nunique() == 1  # which then leaves room for the volume's band
    labels, figures = _labels(shown), _figures(shown, with_band=has_one_time)
    title = f"From the bar of {labels.pop('time')[0]}" if has_one_time else ""
    columns = labels | figures
    print_table(title, list(columns), zip(*columns.values(), strict=True), labels=len(labels), tight=True)
    if shown["leaves_out_nights"].any():
        say(f"* This {LEAVES_OUT_NIGHTS}. --horizon close holds them.")
    if rest := len(table) - len(shown):
        say(f"{rest:,} more are not shown. --out or --json gives them all.")


def _labels(table: pd.DataFrame) -> dict[str, list[str]]:
    marks = ("*" if leaves_out else "" for leaves_out in table["leaves_out_nights"])
    labels = {
        "symbol": table["symbol"].tolist(),
        "time": [short_time(time.isoformat()) for time in table["time"]],
        "horizon": [name + mark for name, mark in zip(table["horizon_name"], marks, strict=True)],
    }
    if table["ends"].notna().any():
        labels["ends"] = ["" if time is pd.NaT else short_time(time.isoformat())[5:] for time in table["ends"]]
    return labels | ({"status": table["status"].tolist()} if "status" in table else {})


def _figures(table: pd.DataFrame, with_band: bool) -> dict[str, list[str]]:
    risks = [name for name in table if name.startswith(("volatility", "var_", "es_"))]
    figures = {name: [f"{value:.2%}" for value in table[name]] for name in risks}
    volumes = {"volume": "volume"} | ({"low": "volume_low", "high": "volume_high"} if with_band else {})
    for heading, name in volumes.items() if table["volume"].notna().any() else ():
        figures[heading] = [short_count(None if pd.isna(value) else value) for value in table[name]]
    return figures
