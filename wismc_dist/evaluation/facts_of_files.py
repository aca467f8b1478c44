"""The stylised facts of a user's inputs, with no calibration."""

from collections.abc import Sequence
from typing import TypedDict

from pydantic import Field, field_validator

from wismc_dist.errors import InputError
from wismc_dist.evaluation.stylised_facts import Overview, StylisedFacts, fact_states, overview, stylised_facts
from wismc_dist.market.bars import Bars
from wismc_dist.market.data_warnings import screened_series
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import Input, bars_in
from wismc_dist.market.notes import Note
from wismc_dist.market.options import Reading
from wismc_dist.market.sessions.closures import with_closures
from wismc_dist.market.sessions.shaping import shape
from wismc_dist.model.chain.states import odd_states


class Describing(Reading):
    """How to read the data, and how finely to measure it."""

    lags: int = Field(100, ge=1, le=10_000)
    states: int = 5

    _odd = field_validator("states")(odd_states)


class SymbolFacts(TypedDict):
    """One symbol's part of ``facts.json``."""

    symbol: str
    facts: StylisedFacts
    overview: Overview
    notes: Sequence[Note]


def describe(inputs: Sequence[Input], options: Describing) -> tuple[list[SymbolFacts], list[Failure]]:
    """Return each symbol's facts, overview and notes, and the symbols that have none."""
    return for_each_symbol(
        bars_in(inputs, options), lambda bars: _describe(with_closures(shape(bars, options)), options)
    )


def _describe(bars: Bars, options: Describing) -> SymbolFacts:
    series = screened_series(bars, options)
    if len(series.day) <= options.lags:
        raise InputError(
            f"Too few bars: {len(series.day)} returns for {options.lags} lags. Give more data, or lower --lags."
        )
    if not series.values["returns"].any():
        raise InputError("The price is constant, so there are no returns to measure. Check the price column.")
    facts = stylised_facts(series.values, fact_states(series.values, options.states), options.lags)
    return {"symbol": bars.symbol, "facts": facts, "overview": overview(bars), "notes": series.notes}
