"""The stylised facts of a user's inputs, with no calibration."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from pydantic import Field, field_validator

from wismc_dist.errors import InputError
from wismc_dist.evaluation.stylised_facts import fact_states, overview, stylised_facts
from wismc_dist.market.bars import Bars
from wismc_dist.market.failures import Failure, for_each_symbol
from wismc_dist.market.ingest import read_bars
from wismc_dist.market.options import Reading
from wismc_dist.market.shaping import shape, shaped_series
from wismc_dist.market.store import MarketStore, is_store
from wismc_dist.model.chain.states import odd_states
from wismc_dist.storage.location import Location


class Describing(Reading):
    """How to read the data, and how finely to measure it."""

    lags: int = Field(100, ge=1, le=10_000)
    states: int = 5

    _odd = field_validator("states")(odd_states)


def describe(
    inputs: Sequence[Location | pd.DataFrame], options: Describing
) -> tuple[list[dict[str, Any]], list[Failure]]:
    """Return each symbol's facts, overview and notes, and the symbols that have none."""
    return for_each_symbol(_bars_of(inputs, options), lambda bars: _describe(shape(bars, options), options))


def _bars_of(inputs: Sequence[Location | pd.DataFrame], reading: Reading) -> Iterator[Bars | Failure]:
    files = []
    for item in inputs:
        if isinstance(item, Location) and is_store(item):
            yield from (
                source.load()
                for source in MarketStore.open(item).sources()
                if not reading.symbols or source.symbol in reading.symbols
            )
        else:
            files.append(item)
    yield from read_bars(files, reading)


def _describe(bars: Bars, options: Describing) -> dict[str, Any]:
    series = shaped_series(bars, options)
    if len(series.day) <= options.lags:
        raise InputError(
            f"Too few bars: {len(series.day)} returns for {options.lags} lags. Give more data, or lower --lags."
        )
    if not series.values["returns"].any():
        raise InputError("The price is constant, so there are no returns to measure. Check the price column.")
    facts = stylised_facts(series.values, fact_states(series.values, options.states), options.lags)
    return {"symbol": bars.symbol, "facts": facts, "overview": overview(bars), "notes": series.notes}
