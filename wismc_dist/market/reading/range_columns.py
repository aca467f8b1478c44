"""Reading each row's open, high and low, on the scale of its price. Cleaning holds them against each other."""

import re
from typing import NamedTuple

import numpy as np

from wismc_dist.market import plausibility
from wismc_dist.market.notes import Note
from wismc_dist.market.reading.numbers import parse_numbers
from wismc_dist.market.reading.value_roles import Candidates, Values
from wismc_dist.market.reading.vocabulary import plain_name
from wismc_dist.model.arrays import Floats


class Ranges(NamedTuple):
    """Each row's open, high and low, or none, and the names of their columns."""

    open: Floats | None = None
    high: Floats | None = None
    low: Floats | None = None
    columns: str = ""


def read_ranges(columns: Candidates, values: Values, price: Floats) -> Ranges:
    """Read the three columns. A cell that holds no number is unknown, and is no reason to refuse the file."""
    if (bounds := values.bounds) is None:
        return Ranges()
    used = [at for at in bounds if at is not None]
    if set(used) & set(values.price):  # part of the range would come after the price, where a forecast must not look
        columns.notes.append(
            Note(f"The price is {columns.listed(values.price)} and not the close, so no range is kept.")
        )
        return Ranges()

    def numbers(at: int | None) -> Floats:
        return (
            np.full(len(price), np.nan) if at is None else parse_numbers(columns.sheet.columns[at], columns.decimal)[0]
        )

    opening, high, low = map(numbers, bounds)
    names = columns.listed(used)
    if (close := _unadjusted_close(columns, values)) is not None:
        with np.errstate(all="ignore"):  # a close of zero leaves the range unknown
            factor = price / numbers(close)
            opening, high, low = opening * factor, high * factor, low * factor
        names += f" (scaled by {columns.listed(values.price)} over {columns.listed([close])})"
    return Ranges(open=opening, high=high, low=low, columns=names)


def _unadjusted_close(columns: Candidates, values: Values) -> int | None:
    """Find the close of which the price is an adjusted one, as its name or its values show."""
    price, *other_quote = values.price
    closes = [*columns.named("close"), *columns.named("price")]
    if other_quote or not closes or closes[0] == price:
        return None
    is_named_so = re.search("adj|[复復][权權]", plain_name(columns.sheet.label(price)))
    return closes[0] if is_named_so or plausibility.is_rescaled(columns[price], columns[closes[0]]) else None
