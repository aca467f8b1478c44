"""Python's side of the options: they are keywords in signatures, in errors and in warnings, and never flags."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from pydantic import BaseModel

from wismc_dist.errors import OptionError, WismcError, WismcWarning

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_SWITCHES = "seasonal", "overwrite", "exact", "both", "processes", "dashboard", "together", "ohlc"
# A quoted command keeps its flags. A value is a word with a digit or a sign in it, or one of the options' choices.
_FLAG = re.compile(
    r"'wismc [^']*'|(?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/]|\.\w)"
    r"(?: (?P<value>-?\d[\w:%,.-]*(?<![,.:])"
    r"|returns(?:,volume)?|volume|latest|close|none|raw|bar|end|UTC|trades|bars|paths)\b%?)?"
)


def in_keywords(text: str) -> str:
    """Rewrite the flags in a message: ``--date-order`` becomes ``date_order=``. All other text stays."""

    def keyword(found: re.Match[str]) -> str:
        if not found["name"]:
            return found[0]
        name, value = found["name"].replace("-", "_"), found["value"]
        if name == "plain":
            return "seasonal=False"
        if name in _SWITCHES:
            return f"{name}=True{found[0].removeprefix('--' + found['name'])}"
        if value and found[0].endswith("%"):
            return f"{name}={float(value.rstrip('%')) / 100:g}"
        return f"{name}=" + (value if re.fullmatch(r"-?[\d.]+", value) else f'"{value}"') if value else f"{name}="

    return _FLAG.sub(keyword, text)


def warn(texts: Iterable[str], stacklevel: int = 4) -> None:
    """Warn the caller of a function that `names_keywords` wraps."""
    for text in texts:
        warnings.warn(in_keywords(text), WismcWarning, stacklevel=stacklevel)


def names_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Have a function's errors name keywords."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **keywords)
        except WismcError as error:
            error.args = (in_keywords(error.in_python if isinstance(error, OptionError) else str(error)),)
            raise

    return call


def spelled_out(
    model: type[BaseModel], *, without: Iterable[str] = ()
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Put a model's fields, with their defaults, into the signature of a function that takes them as ``**options``.

    Only the keywords that are given reach the function, so that a job file or a preset can fill the others.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        *own, rest = (signature := inspect.signature(function)).parameters.values()
        fields = (
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=field.get_default(call_default_factory=True)
            )
            for name, field in model.model_fields.items()
            if name not in {*signature.parameters, *without}
        )
        call = names_keywords(function)
        call.__signature__ = signature.replace(parameters=[*own, *fields, rest])  # type: ignore[attr-defined]
        return call

    return decorate
