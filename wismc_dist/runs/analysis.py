"""A symbol's ``analysis-…`` record: the joint model, and its behaviour beside the market's."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from wismc_dist.evaluation.daily_facts import DailyComparison
from wismc_dist.evaluation.simple_rules import RulesComparison
from wismc_dist.evaluation.stylised_facts import StylisedFacts


class PathsScore(TypedDict):
    """The MAPE of a series' simulated paths, in percent."""

    mape_paths: float
    mape_paths_se: float


class PassageCurves(TypedDict):
    """The chance that an event has happened within 1, 2, ... bars."""

    observed: list[float]
    model: list[float]
    low: list[float]  # low to high is the 95% band of the model's Monte Carlo error
    high: list[float]


class Analysis(TypedDict):
    """The record's attributes."""

    process: Mapping[str, Any]  # the joint parameters
    days: NotRequired[DailyComparison]  # only in a seasonal run
    rules: NotRequired[RulesComparison]  # the same, and absent before format 3
    paths: NotRequired[dict[str, PathsScore]]  # by series; absent in format 1
    facts: dict[str, StylisedFacts]  # by side: "market" and "model"
    passage: dict[str, PassageCurves]  # by event
