"""Turning mistyped options into one clear message."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from wismc_dist.errors import OptionError

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], options: Mapping[str, Any], origin: str = "") -> Model:
    """Check options, whose keys may use hyphens like the flags. ``origin`` names the file that they came from."""
    try:
        return model(**{key.replace("-", "_"): value for key, value in options.items()})
    except ValidationError as error:
        place, problem, keys = f"{origin}: " if origin else "", error.errors()[0], list(model.model_fields)
        refusal = OptionError(place + _explain(problem, keys, in_python=False))
        refusal.in_python = place + _explain(problem, keys, in_python=True)
        raise refusal from None


def _explain(error: Mapping[str, Any], keys: list[str], in_python: bool) -> str:
    def spelled(name: str) -> str:
        return name if in_python else name.replace("_", "-")

    key = spelled(str(error["loc"][0])) if error["loc"] else ""
    if error["type"] == "extra_forbidden":
        close = get_close_matches(key, [*map(spelled, keys), "lambda"], 1)
        manual = "the function's help" if in_python else "'wismc calibrate --help'"
        hint = f"Did you mean {close[0].replace('lambda', 'decay')!r}?" if close else f"See {manual}."
        return f"{key!r} is not an option here. {hint}"
    if error["type"] == "value_error":
        cause = error["ctx"]["error"]
        return f"{key}: {cause.in_python if in_python and isinstance(cause, OptionError) else cause}".removeprefix(": ")
    shown = "" if key in ("storage", "cluster") else f", not {error['input']!r}"  # those tables may hold secrets
    rule = (
        error["msg"]
        .replace("Input should", "the value must")
        .split(", unable")[0]
        .split(", got")[0]
        .split(" after validation")[0]
    )
    return f"{key}: {rule}{shown}."
