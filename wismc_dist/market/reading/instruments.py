"""Columns that tell instruments apart, whatever they are called: side by side as symbols, or in turn as contracts."""

import re
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wismc_dist.market import plausibility
from wismc_dist.market.reading.dates import NO_TIME
from wismc_dist.market.reading.numbers import parse_numbers
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.market.reading.vocabulary import plain_name, role_of
from wismc_dist.model.arrays import Floats, Ints

_CONTRACT = "instrumentid|contract(id|month|code|symbol)?$|expir|delivery|rawsymbol"
_SIDES = {"-1", "0", "1", "true", "false", "b", "s", "a", "buy", "sell", "bid", "ask"}
_APART = 10  # usual moves, by which two instruments' prices differ
_LEVELS_APART = 0.3  # by which those that come one after the other do, unless they are contracts
_A_PRICE_TOO = 0.01  # a column so near the price, such as a bid, names nothing
_MOST_COLUMNS, _MOST_ROWS = 30, 200_000


class Split(NamedTuple):
    """The column of symbols, if one is found, and a code for each row's contract."""

    symbol: int | None = None
    contract: Ints | None = None


def split_by(sheet: Sheet, unused: Sequence[int], clock: Ints, price: Floats, has_symbols: bool) -> Split:
    """Look among the columns that have no other role."""
    symbols, contracts = [], []
    for at in [at for at in unused if role_of(sheet.label(at))[0] in (None, "symbol")][:_MOST_COLUMNS]:
        column = sheet.columns[at]
        if 2 * len(column[:SAMPLE].unique()) > min(len(column), SAMPLE) and not _is_named_contract(sheet, at):
            continue
        if plausibility.gap_between(parse_numbers(column[:SAMPLE], ".")[0], price[:SAMPLE]) < _A_PRICE_TOO:
            continue
        coded = column.dictionary_encode(null_encoding="encode")
        rows = np.flatnonzero((clock != NO_TIME) & np.isfinite(price))
        rows = rows[np.argsort(clock[rows], kind="stable")]
        groups = coded.indices.to_numpy()[rows]
        in_turn = np.count_nonzero(np.diff(groups)) < len(coded.dictionary)
        some = slice(None) if in_turn else slice(_MOST_ROWS)
        across, usual, mean = plausibility.separation(price[rows[some]], groups[some])
        sides = {str(name).lower() for name in coded.dictionary[:4].to_pylist()} <= _SIDES  # which the spread parts
        if across > _APART * usual and not has_symbols and (across > _LEVELS_APART or not (in_turn or sides)):
            symbols.append((mean, len(coded.dictionary), at))
        elif _is_named_contract(sheet, at) or (
            in_turn and across > _APART * usual and not _is_number(coded.dictionary)
        ):
            codes = np.array([zlib.crc32(str(name).encode()) for name in coded.dictionary.to_pylist()])
            contracts.append(codes[coded.indices.to_numpy()])
    if symbols:
        least = min(symbols)[0]
        return Split(min((count, at) for mean, count, at in symbols if mean <= 1.5 * least)[1])
    return Split(None, contracts[0] if contracts else None)


def _is_named_contract(sheet: Sheet, at: int) -> bool:
    return bool(re.search(_CONTRACT, plain_name(sheet.label(at))))


def _is_number(names: pa.Array) -> bool:
    """Whether the values have decimals, as a day's close has, and no id."""
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", str(name)) for name in names[:20].to_pylist())
