"""A job: the inputs, the settings, and where to run and write. Flags and job files say the same things."""

import json
import os
import tomllib
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property, lru_cache
from itertools import chain
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, PositiveInt, ValidationError, model_validator

from wismc_dist.errors import InputError
from wismc_dist.jobs.forecast_request import Confidences, Every, ForecastRequest, Horizons, OneHorizon, Paths
from wismc_dist.jobs.settings import Settings
from wismc_dist.jobs.validation import validated
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.moments import parse_moment
from wismc_dist.market.sessions.shaping import Shaping
from wismc_dist.runtime.options import Placement
from wismc_dist.storage.location import Location
from wismc_dist.storage.secrets import scrub

_PATHS = "inputs", "out", "positions", "tls_ca", "tls_cert", "tls_key"
_OWN_CLUSTER = "workers", "processes", "cluster"
_JOINED_CLUSTER = "scheduler", "tls_ca", "tls_cert", "tls_key"
_OF_A_BACKTEST = "window", "horizon", "refit_every", "every", "confidence", "paths"
_USUAL = ForecastRequest()
USUAL_CONFIDENCE = _USUAL.confidence


def _every(value: Any) -> Every | None:
    return ForecastRequest(every=value).every


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@lru_cache(8)  # so that the symbols of a batch share one object, which is pickled once for many tasks
def _resolved(settings: Settings, names_search: bool) -> Settings:
    races = settings.scored == "paths" and not names_search
    return settings.model_copy(update={"score": settings.scored, "search": "race" if races else settings.search})


class Job(Settings, Reading, Placement):
    """Everything that a job file or the flags can say."""

    inputs: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    out: str | None = None
    overwrite: bool = False
    task_size: PositiveInt | None = None
    overrides: dict[str, dict[str, Any]] = Field(default_factory=dict)
    storage: dict[str, Any] = Field(default_factory=dict, repr=False)
    forecast: Horizons | None = None
    confidence: Confidences = USUAL_CONFIDENCE
    positions: Annotated[str | None, BeforeValidator(_as_text)] = None
    window: PositiveInt = 250
    keep: PositiveInt = 30
    as_of: Annotated[datetime, PlainValidator(parse_moment)] | None = None

    @model_validator(mode="after")
    def _check_overrides(self) -> Self:
        for symbol in self.overrides:
            self.settings_for(symbol)
        return self

    def locate(self, place: str) -> Location:
        """Resolve a path or URL."""
        return Location.of(place, self.storage)

    @property
    def folder(self) -> Location:
        """The output folder."""
        if not self.out:
            raise InputError("There is nowhere to write. Give --out a folder, or set 'out' in the job file.")
        return self.locate(self.out)

    @property
    def positions_source(self) -> object:
        """The place of the positions file, or else the positions as Python gave them."""
        return self.locate(self.positions) if isinstance(self.positions, str) else self.positions

    @cached_property
    def _settings(self) -> Settings:
        return Settings(**self.model_dump(include=set(Settings.model_fields), exclude_unset=True))

    def settings_for(self, symbol: str) -> Settings:
        """Return the settings of one symbol. They name their score, and paths race unless the job names a search."""
        return _resolved(self._asked_for(symbol), names_search="search" in self._named(symbol))

    def _asked_for(self, symbol: str) -> Settings:
        if symbol not in self.overrides:
            return self._settings
        given = self._settings.model_dump(exclude_unset=True) | self.overrides[symbol]
        return validated(Settings, given, f"[overrides.{symbol}]")

    def recorded(self) -> dict[str, Any]:
        """Return what a run keeps of its job: what decides the results, and no credentials."""
        decisive = self.model_dump(mode="json", include={*Settings.model_fields, *Reading.model_fields})
        decisive |= self.settings_for("").model_dump(include={"score", "search"})
        resolved = {symbol: self.settings_for(symbol).model_dump(mode="json") for symbol in self.overrides}
        overrides = {
            symbol: {key: value for key, value in own.items() if value != decisive[key]}
            for symbol, own in resolved.items()
        }
        inputs = [scrub(place) for place in self.inputs]
        return {"inputs": inputs, **decisive, **self._recorded_forecast(), "overrides": overrides}

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> Self:
        """Read what `recorded` gave. Before format 3, every job scored chains."""
        return cls(**{"score": "chain", **stored})

    def continuing(self, stored: Mapping[str, Any]) -> Self:
        """Return the job as it goes on with a ``stored`` one. If that scored chains, so by default does this."""
        parts = stored, *stored.get("overrides", {}).values()
        scored_chains = any(own.get("seasonal") for own in parts) and all(own.get("score") != "paths" for own in parts)
        if not scored_chains or self.score != "auto" or self.overwrite:
            return self
        job = self.model_copy(update={"score": "chain"})
        vars(job).pop("_settings", None)
        return job

    def _recorded_forecast(self) -> dict[str, object]:
        """Leave out the usual confidence, as the runs did that could have no other."""
        if not self.forecast:
            return {}
        levels = {} if self.confidence == USUAL_CONFIDENCE else {"confidence": list(self.confidence)}
        return {"forecast": [horizon.written for horizon in self.forecast], **levels}

    def published_request(self) -> ForecastRequest | None:
        """Return the forecasts to publish, if any. Each symbol makes them with its own seed."""
        if not self.forecast:
            return None
        try:
            return ForecastRequest(horizon=self.forecast, confidence=self.confidence)
        except ValidationError:
            raise InputError(
                f"A published forecast has {_USUAL.paths:,} paths, which are too few for a confidence of "
                f"{max(self.confidence)}. Lower it, or use 'wismc forecast --paths'."
            ) from None

    def may_walk(self, symbol: str) -> bool:
        """Whether a symbol's search may start from its last fit, because the job names no other way."""
        return not {"search", "epsilon"} & self._named(symbol)

    def _named(self, symbol: str) -> set[str]:
        return self.model_fields_set | self.overrides.get(symbol, {}).keys()

    def reading_for(self, symbol: str) -> Reading:
        """Return the options with which to read more bars of one symbol."""
        shaping = self.settings_for(symbol).model_dump(include=set(Shaping.model_fields))
        return Reading(**self.model_dump(include=set(Reading.model_fields) - {"symbols"}) | shaping)


class BacktestJob(Job):
    """A job that walks forward. Forecasts need only the chain of returns."""

    horizon: OneHorizon = Field(30, validate_default=True)
    refit_every: PositiveInt = 20
    every: Annotated[Every | None, BeforeValidator(_every)] = None
    paths: Paths = 1000
    seasonal: bool | None = True
    positions: Annotated[Any, BeforeValidator(_as_text)] = None

    @model_validator(mode="after")
    def _walks_forward(self) -> Self:
        if any(self.settings_for(symbol).holdout for symbol in ("", *self.overrides)):
            raise InputError("A backtest tests on all the days after each window. Leave out --holdout.")
        return self

    def _asked_for(self, symbol: str) -> Settings:
        own = super()._asked_for(symbol).model_dump()
        seasonal = self.overrides.get(symbol, {}).get("seasonal", self.seasonal)
        return validated(Settings, own | {"series": "returns", "seasonal": seasonal})

    def forecast_request(self, symbol: str) -> ForecastRequest:
        """Return what to forecast for one symbol."""
        asked = self.model_dump(include={"every", "confidence", "paths"})
        return validated(ForecastRequest, asked | {"horizon": (self.horizon,), "seed": self.settings_for(symbol).seed})

    def recorded(self) -> dict[str, Any]:
        """Return what decides the results, or raise if it asks for forecasts that cannot be made."""
        self.forecast_request("")  # no validator can ask this, since flags may yet add the paths that a job file lacks
        own = self.model_dump(mode="json", include=set(_OF_A_BACKTEST))
        recorded = {key: own[key] for key in _OF_A_BACKTEST} | super().recorded() | {"series": ["returns"]}
        recorded |= {"positions": scrub(self.positions)} if isinstance(self.positions, str) else {}
        return recorded | {"search": None} if self.may_walk("") else recorded


AnyJob = TypeVar("AnyJob", bound=Job)


class OneModel(Reading):
    """The options of a single fit besides its cell, which a `Job` then checks."""

    series: Any = Job.model_fields["series"].default
    binning: Any = Job.model_fields["binning"].default
    edges: Any = None
    volume_edges: Any = None
    level_binning: Any = Job.model_fields["level_binning"].default
    draws: Any = Job.model_fields["draws"].default
    coupling: Any = Job.model_fields["coupling"].default
    copula: Any = Job.model_fields["copula"].default
    seed: Any = 0


NOT_LAYOUT = *Shaping.model_fields, "symbol", "symbols"  # the options of a reading that new bars cannot change


def in_layout(reading: Reading, options: Mapping[str, Any]) -> Reading:
    """Return a model's reading, for new bars that are written in another way."""
    if fixed := [name.replace("_", "-") for name in options if name in NOT_LAYOUT]:
        raise InputError(f"New bars cannot change --{fixed[0]}, which belongs to the model. Leave it out, or fit anew.")
    return validated(Reading, reading.model_dump(exclude_none=True) | dict(options)) if options else reading


def load_job(file: "str | os.PathLike[str] | None", flags: Mapping[str, Any], kind: type[AnyJob]) -> AnyJob:
    """Make a job of a TOML file, if there is one, and of flags, which win. The file's paths are relative to it."""
    if file is None:
        return validated(kind, flags)
    try:
        with open(file, encoding="utf-8-sig") as text:
            keys = {key.replace("-", "_"): value for key, value in tomllib.loads(text.read()).items()}
    except OSError as error:
        raise InputError(f"{file}: the job file cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(f"{file} is not TOML in UTF-8: {error}. Text needs quotes, as in out = 'run'.") from None

    def beside(path: str) -> str:
        return (
            path if "://" in path else os.path.normpath(os.path.join(os.path.dirname(file), os.path.expanduser(path)))
        )

    if "splits" in flags:
        keys.pop("splits", None)
    elif isinstance(keys.get("splits"), str):  # which is read as it is checked
        keys["splits"] = beside(keys["splits"])
    validated(kind, keys, os.fspath(file))
    for key in keys.keys() & _PATHS:
        keys[key] = beside(keys[key]) if isinstance(keys[key], str) else [*map(beside, keys[key])]
    replaced = _OWN_CLUSTER if "scheduler" in flags else _JOINED_CLUSTER if "workers" in flags else ()
    return validated(kind, {key: value for key, value in keys.items() if key not in replaced} | dict(flags))


def job_file(recorded: Mapping[str, Any]) -> str:
    """Write a recorded job as TOML, whose strings, numbers and lists are JSON's."""

    def lines(table: Mapping[str, Any]) -> list[str]:
        values = ((key, value) for key, value in table.items() if value is not None and key != "overrides")
        return [f"{key.replace('_', '-')} = {json.dumps(value, ensure_ascii=False)}" for key, value in values]

    tables = (
        ["", f"[overrides.{json.dumps(symbol, ensure_ascii=False)}]", *lines(own)]
        for symbol, own in recorded["overrides"].items()
    )
    return "\n".join(chain(lines(recorded), *tables))
