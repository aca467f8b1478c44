"""The tables of what a trader would find in simulated days, market beside model."""

from collections.abc import Mapping

from wismc_dist.evaluation.simple_rules import RuleProfit, RulesComparison
from wismc_dist.report.tables import Table, number
from wismc_dist.runs.market_comparison import Together

_MOST_ERRORS = 2
_FAR = " \N{DAGGER}"
_TIES = {
    "volatility": "correlation of daily log volatility",
    "falls": "joint falls",
    "volume": "correlation of daily log volume",
    "nights": "correlation of the nights",
}


def variance_ratios(rules: RulesComparison) -> Table:
    """One stock's variance over some bars, over the sum of those bars' own."""
    rows = [[horizon, *(number(own, ".2f") for own in sides)] for horizon, sides in rules["variance_ratios"].items()]
    return Table("Variance ratios", ["over", "market", "model"], rows)


def profits(rules: RulesComparison) -> Table:
    """What each rule earns on one stock."""
    rows = [[rule, _market(own), _model(own)] for rule, own in rules["profits"].items()]
    return Table("Profit in a day, in basis points", ["", "market", "model"], rows)


def variance_ratios_of_all(stocks: Mapping[str, RulesComparison]) -> Table:
    """Each stock's variance ratios."""
    cells = {
        symbol: {
            horizon: " / ".join(number(own, ".2f") for own in sides)
            for horizon, sides in own["variance_ratios"].items()
        }
        for symbol, own in stocks.items()
    }
    return _by_stock("Variance ratios: market / model", cells)


def profits_of_all(stocks: Mapping[str, RulesComparison]) -> Table:
    """What each rule earns on each stock."""
    cells = {
        symbol: {rule: f"{_market(profit)} / {_model(profit)}" for rule, profit in own["profits"].items()}
        for symbol, own in stocks.items()
    }
    return _by_stock("Profit in a day, in basis points: market / model", cells)


def ties(together: Together) -> Table:
    """What the stocks share beyond their returns within the day."""
    rows = [[_TIES[name], *(number(own, ".2f") for own in sides)] for name, sides in together["ties"].items()]
    return Table("The mean over all pairs", ["", "market", "model"], rows)


def _by_stock(title: str, cells: Mapping[str, Mapping[str, str]]) -> Table:
    headings = list(dict.fromkeys(name for own in cells.values() for name in own))
    rows = [[symbol, *(own.get(name, number(None)) for name in headings)] for symbol, own in cells.items()]
    return Table(title, ["", *headings], rows)


def _market(profit: RuleProfit) -> str:
    return f"{number(profit['market'], '.0f')} ± {number(profit['error'], '.0f')}"


def _model(profit: RuleProfit) -> str:
    return number(profit["model"], ".0f") + _FAR * (
        abs(profit["model"] - profit["market"]) > _MOST_ERRORS * profit["error"]
    )
