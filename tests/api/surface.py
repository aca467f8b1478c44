"""The public interface as lines of text. ``python -m tests.api.surface`` prints them, to record a release."""

import dataclasses
import inspect
import typing

import typer

import wismc_dist
from wismc_dist.cli.main import app
from wismc_dist.jobs.job import Job

# Classes that users meet as members of public ones, with the members that the docs name.
MET = {
    "Wismc.kernel": ("q", "Q", "p", "H", "counts", "first", "longest", "borrowed"),
    "Wismc.states": ("edges", "bins", "values", "magnitudes", "assign"),
}


def parameters(name, function):
    """A line for each parameter, with its default, and its position if it can be given by position."""
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.VAR_KEYWORD:
            yield f"{name}(**)"
        elif parameter.name != "self":
            position = f" at {at}" if parameter.kind != parameter.KEYWORD_ONLY else ""
            default = " required" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield f"{name}({parameter.name}){position}{default}"


def members(name, kind, only=None):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in sorted({*vars(kind), *fields}):
        if not member.startswith("_") and (only is None or member in only):
            is_method = inspect.isfunction(value := getattr(kind, member, None))
            yield f"{name}.{member}{'()' if is_method else ''}"
            yield from parameters(f"{name}.{member}", value) if is_method else ()


def python_lines():
    public = {name: getattr(wismc_dist, name) for name in wismc_dist.__all__}
    public |= {f"figures.{name}": getattr(wismc_dist.figures, name) for name in wismc_dist.figures.__all__}
    for name, value in public.items():
        yield name
        if inspect.isclass(value):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
            yield from members(name, value)
        else:
            yield from parameters(name, value)
    for name, only in MET.items():
        getter = getattr(wismc_dist.Wismc, name.partition(".")[2])
        yield from members(name, typing.get_type_hints(getattr(getter, "fget", None) or getter.func)["return"], only)


def command_lines():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            kind = "switch" if getattr(parameter, "is_flag", False) else "value"
            default = "required" if parameter.required else f"= {parameter.default!r}"
            yield f"wismc {name} {parameter.opts[0]} {kind} {default}"
    for key, value in Job().model_dump().items():
        yield f"job key {key} = {value!r}"


def surface():
    return sorted([*python_lines(), *command_lines()])


if __name__ == "__main__":
    print("\n".join(surface()))
