"""Rendering templates. Everything is escaped unless it is a figure that was drawn here."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wismc_dist.evaluation.verdict import WORDS, holdout_in_words
from wismc_dist.jobs.forecast_request import percent
from wismc_dist.report import book_tables, market_tables, risk_tables, tables
from wismc_dist.report.choice import passed_over
from wismc_dist.report.figures import books, calibration, days, facts, forecasts, kernel, passage
from wismc_dist.report.figures.svg import svg_of
from wismc_dist.storage.names import slug


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("wismc_dist.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(verdict_words=WORDS, holdout_in_words=holdout_in_words, tables=tables)
    environment.globals.update(passed_over=passed_over, risk=risk_tables, books=book_tables, percent=percent)
    environment.globals.update(markets=market_tables)
    charts = books, calibration, days, facts, forecasts, kernel, passage
    environment.globals.update(draw={module.__name__.rpartition(".")[2]: module for module in charts})
    environment.globals.update(svg=lambda draw, *arguments: svg_of(draw(*arguments)))
    environment.filters.update(slug=slug, number=tables.number)
    return environment


def render(template: str, **values: Any) -> str:
    """Fill a template."""
    return _environment().get_template(template).render(values)
