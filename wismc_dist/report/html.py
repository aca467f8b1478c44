"""Rendering templates. Everything is escaped unless it is a figure that was drawn here."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wismc_dist.report.verdict import verdict_on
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
    environment.globals["verdict_on"] = verdict_on
    environment.filters.update(slug=slug, number=number)
    return environment


def render(template: str, **values: Any) -> str:
    """Fill a template."""
    return _environment().get_template(template).render(values)


def number(value: float | None, form: str = ".3g") -> str:
    """Format a figure, with a true minus sign, or a dash where there is none."""
    return "\u2013" if value is None else format(value, form).replace("-", "\u2212")
