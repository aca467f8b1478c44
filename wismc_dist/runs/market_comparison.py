"""A run's ``together`` record: its stocks simulated as one market, beside the real one."""

from typing import NotRequired, TypedDict, cast

from wismc_dist.evaluation.simple_rules import RulesComparison
from wismc_dist.runs.results import Results
from wismc_dist.runs.store import STORE_NAME
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest
from wismc_dist.storage.records import read_attrs, write_record
from wismc_dist.version import VERSION


class Together(TypedDict):
    """How the stocks move together. Each figure is the market's and then the model's."""

    horizons: list[int]  # in bars; the last is a whole day
    correlations: list[list[float]]  # by horizon
    ties: dict[str, list[float]]


class MarketComparison(TypedDict):
    """The record's attributes."""

    warnings: list[str]  # or why there is no comparison
    days: int
    paths: int
    stocks: dict[str, RulesComparison]  # by symbol: a sample, if the run has many
    together: NotRequired[Together]  # absent for one stock


def read_comparison(results: Results) -> MarketComparison | None:
    """Return the record, if there is one of these very models."""
    attrs = read_attrs(_place(results))
    return cast(MarketComparison, attrs) if attrs and attrs.pop("of", None) == _models(results) else None


def write_comparison(results: Results, comparison: MarketComparison) -> None:
    """Store the record, with a hash of what it is of."""
    write_record(_place(results), {**comparison, "of": _models(results)})


def _place(results: Results) -> Location:
    return results.folder / STORE_NAME / "together"


def _models(results: Results) -> str:
    return digest([(entry.symbol, entry.folder, entry.analysis) for entry in results.manifest.entries], VERSION)
