"""Tables as rows that JSON can hold."""

import json

import pandas as pd

from wismc_dist.runs.forecasts import Row


def json_rows(table: pd.DataFrame) -> list[Row]:
    """Write times in ISO 8601, and None for whatever is missing or not finite."""
    times = {
        str(name): [None if time is pd.NaT else time.isoformat() for time in column]
        for name, column in table.items()
        if column.dtype.kind == "M"
    }
    return json.loads(table.assign(**times).to_json(orient="records", double_precision=15))
