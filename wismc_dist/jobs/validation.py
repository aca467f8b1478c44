"""Turning mistyped options into one clear message."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from wismc_dist.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], options: Mapping[str, Any], origin: str = "") -> Model:
    """Check options, whose keys may use hyphens like the flags. ``origin`` names the file that they came from."""
    try:
        return model(**{key.replace("-", "_"): value for key, value in options.items()})
    except ValidationError as error:
        problem = _explain(error.errors()[0], list(model.model_fields))
        raise InputError(f"{origin}: {problem}" if origin else problem) from None


def _explain(error: Mapping[str, Any], keys: list[str]) -> str:
    key = str(error["loc"][0]).replace("_", "-") if error["loc"] else ""
    if error["type"] == "extra_forbidden":
        close = get_close_matches(key, [name.replace("_", "-") for name in keys] + ["lambda"], 1)
        hint = f"Did you mean {close[0].replace('lambda', 'decay')!r}?" if close else "See 'wismc calibrate --help'."
        return f"{key!r} is not an option here. {hint}"
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}".removeprefix(": ")
    shown = "" if key in ("storage", "cluster") else f", not {error['input']!r}"  # those tables may hold secrets
    rule = (
        error["msg"]
        .replace("Input should", "the value must")
        .split(", unable")[0]
        .split(", got")[0]
        .split(" after validation")[0]
    )
    return f"{key}: {rule}{shown}."
