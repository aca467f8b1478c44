"""The options that override what the reader would guess."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt

from wismc_dist.errors import InputError
from wismc_dist.market.lists.split_list import Split, read_splits
from wismc_dist.market.sessions.shaping import Shaping, Zone

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise InputError(f"{name!r} is not an encoding. Try utf-8, utf-16, cp1252, cp1251 or gbk.") from None
    return codecs.lookup(name).name


def _one_character(text: str) -> str:
    if len(separator := _SEPARATORS.get(text, text)) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(f"{text!r} is not a separator. Give one character, or 'tab' or 'space'.")
    return separator


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


_Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]


class Reading(Shaping):
    """How to read market files. A column is given by its name, or by its number from 1."""

    symbol: _Name | None = None
    symbols: Annotated[tuple[_Name, ...], BeforeValidator(_names)] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: Literal[".", ","] | None = None
    header: NonNegativeInt | None = None
    sheet: _Name | None = None
    date_column: _Name | None = None
    time_column: _Name | None = None
    price_column: _Name | None = None
    volume_column: _Name | None = None
    symbol_column: _Name | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: str | None = None
    source_timezone: Zone | None = None
    conflicts: Literal["refuse", "latest"] | None = None
    rows: Literal["bars", "trades"] | None = None
    splits: Annotated[tuple[Split, ...] | None, BeforeValidator(read_splits)] = None

    @property
    def without_splits(self) -> "Reading":
        """The options for bars that continue others. A split may lie between them, so they are adjusted together."""
        return self.model_copy(update={"splits": None}) if self.splits else self

    @property
    def named_columns(self) -> set[str]:
        """The columns that the user has named."""
        return {value for key, value in self if key.endswith("_column") and value}
