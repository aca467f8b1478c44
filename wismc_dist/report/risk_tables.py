"""Published forecasts as the pages show them, with their figures already written out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wismc_dist.jobs.forecast_request import percent
from wismc_dist.report.tables import number
from wismc_dist.runs.forecast_figures import Forecast, named_forecasts
from wismc_dist.runs.forecasts import published
from wismc_dist.runs.results import Results

LEAVES_OUT_NIGHTS = "leaves out the night, and the move over any other break"
_SUFFIXES = (1e9, "B"), (1e6, "M"), (1e3, "k")


class Figure(NamedTuple):
    """A cell of a table."""

    value: float  # by which to sort
    text: str
    change: str = ""  # from the night before


@dataclass(frozen=True, kw_only=True)
class RiskRow:
    """One symbol over one horizon. With no forecast, it has a ``reason`` instead."""

    symbol: str
    status: str = ""  # none outside a refit
    forecast: Forecast | None = None
    previous: Forecast | None = None
    session: str = ""  # which stands in for an unknown end
    reason: str = ""

    def figures(self) -> list[Figure]:
        """Return the VaR and the ES at each level, and then the volume."""
        assert self.forecast is not None
        before = self.previous.tails if self.previous else {}
        losses = [
            Figure(
                loss, number(loss, ".2%"), number(100 * (loss - before[level][at]), "+.2f") if level in before else ""
            )
            for level, tail in self.forecast.tails.items()
            for at, loss in enumerate(tail)
        ]
        volume, earlier = self.forecast.volume, self.previous and self.previous.volume
        change = number(volume / earlier - 1, "+.0%") if volume and earlier else ""
        return [*losses, Figure(volume or 0, short_count(volume), change)]


class RiskTable(NamedTuple):
    """All symbols over one horizon."""

    name: str
    rows: list[RiskRow]

    @property
    def forecasts(self) -> list[Forecast]:
        """Those of the rows that have any."""
        return [row.forecast for row in self.rows if row.forecast]

    @property
    def title(self) -> str:
        """The horizon in words."""
        closes = self.forecasts[0].horizon.closes
        return (
            f"Over {closes} closes" if closes > 1 else "To the close" if closes else f"Over {horizon_text(self.name)}"
        )

    @property
    def leaves_out_nights(self) -> bool:
        """Whether any of the forecasts does."""
        return any(forecast.leaves_out_nights for forecast in self.forecasts)

    @property
    def headings(self) -> list[str]:
        """The names of a row's figures."""
        return [f"{name} {percent(level)}%" for level in self.forecasts[0].tails for name in ("VaR", "ES")] + ["Volume"]


def by_horizon(rows: Iterable[RiskRow]) -> list[RiskTable]:
    """Make a table of each horizon. A symbol with no forecast stands in them all."""
    named, lacking = defaultdict[str, list[RiskRow]](list), list[RiskRow]()
    for row in rows:
        (named[row.forecast.name] if row.forecast else lacking).append(row)
    return [RiskTable(name, sorted(own + lacking, key=lambda row: row.symbol)) for name, own in named.items()]


def of_run(results: Results) -> Sequence[RiskTable]:
    """Return a run's own forecasts, if it has any."""
    rows = []
    for store in results.symbols():
        own = results.manifest.freshness.get(store.symbol)
        status, session = (own["status"], own["session"]) if own else ("", "")
        forecasts = named_forecasts(results, published(results, store)["forecasts"])
        rows += [RiskRow(symbol=store.symbol, status=status, session=session, forecast=one) for one in forecasts]
    return by_horizon(rows)


def horizon_text(name: str) -> str:
    """Give a horizon that is a bare number its unit."""
    return f"{int(name):,} {'bar' if name == '1' else 'bars'}" if name.isdecimal() else name


def short_count(count: float | None) -> str:
    """Write a volume with three digits, as in 5.21M."""
    if count is None:
        return number(None)
    rounded = float(f"{count:.3g}")
    unit, suffix = next((pair for pair in _SUFFIXES if rounded >= pair[0]), (1, ""))
    return f"{rounded / unit:#.3g}".rstrip(".") + suffix if rounded < 1e12 else f"{rounded:.3g}"


def price_text(price: float | None) -> str:
    """Write a price with its cents, or with more digits if it is small."""
    return number(price, ",.2f" if price is None or price >= 10 else "#.5g")


def short_time(stamp: str) -> str:
    """Write a time in ISO 8601 on its own clock, to the minute if it has no seconds. Midnight is a daily bar's."""
    return stamp[:19].replace("T", " ").removesuffix(":00").removesuffix(" 00:00")
