"""A row of forecasts as a typed value, for the pages and the terminal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from wismc_dist.runs.forecasts import Row
from wismc_dist.runs.results import Results


class HorizonKey(NamedTuple):
    """What makes two forecasts' horizons the same. A close is a close, however many bars its day has."""

    closes: int
    bars: int  # 0 if it counts closes

    @classmethod
    def of(cls, closes: int, bars: int) -> "HorizonKey":
        """Read the columns ``closes`` and ``horizon``."""
        return cls(closes=int(closes), bars=0 if closes else int(bars))

    @property
    def name(self) -> str:
        """The horizon as a job could write it."""
        return f"{self.closes}closes" if self.closes > 1 else "close" if self.closes else str(self.bars)


class Tail(NamedTuple):
    """The losses at one confidence, in log return."""

    var: float
    es: float


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One symbol's figures over one horizon. Times are in ISO 8601."""

    symbol: str
    time: str
    horizon: HorizonKey
    name: str  # of the horizon, as it was asked for
    ends: str | None  # unknown without a timetable, and in format 2
    price: float | None
    leaves_out_nights: bool
    tails: Mapping[float, Tail]  # by confidence, rising
    volume: float | None

    @classmethod
    def of(cls, row: Mapping[str, Any], name: str | None = None) -> "Forecast":
        """Read a row of a run or of a history."""
        known = {column: value for column, value in row.items() if value is not None and value == value}
        horizon = HorizonKey.of(row["closes"], row["horizon"])
        tails = {
            level: Tail(var=known[column], es=known[column.replace("var", "es")])
            for level, column in var_columns(list(known)).items()
        }
        return cls(
            symbol=row["symbol"],
            time=row["time"],
            horizon=horizon,
            name=name or horizon.name,
            ends=known.get("ends") or None,
            price=known.get("price"),
            leaves_out_nights=leaves_out_nights(row["closes"], row["nights_included"]),
            tails=tails,
            volume=known.get("volume"),
        )


def leaves_out_nights(closes: int, nights_included: int) -> bool:
    """Whether a horizon skips the moves over nights. One that runs to a close skips none, even if it meets none."""
    return not closes and not nights_included


def var_columns(columns: Sequence[str]) -> dict[float, str]:
    """Find the columns of VaRs, by rising confidence."""
    found = (name for name in columns if name.startswith("var_"))
    return dict(sorted((round(float(name.removeprefix("var_")) / 100, 12), name) for name in found))


def named_forecasts(results: Results, rows: Sequence[Row]) -> list[Forecast]:
    """Read a symbol's published rows. They follow the job's horizons, unless two of those meant the same."""
    names = results.manifest.job.get("forecast", ())
    if len(names) != len(rows):
        return [Forecast.of(row) for row in rows]
    return [Forecast.of(row, str(name)) for row, name in zip(rows, names, strict=True)]
