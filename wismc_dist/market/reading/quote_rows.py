"""Rows of quotes that stand among trades, with their prices and sizes in the same columns."""

import re
from collections.abc import Sequence

import numpy as np

from wismc_dist.market.reading.numbers import is_text
from wismc_dist.market.reading.sheet import SAMPLE, Sheet
from wismc_dist.model.arrays import Flags

_TRADE = re.compile(r"trades?|last|execution", re.IGNORECASE)
_QUOTE = re.compile(r"(best|at)?[_ ]?(bid|ask|offer|quote|bbo)s?([_ ]?best)?", re.IGNORECASE)
_MOST_KINDS, _MOST_COLUMNS = 20, 30


def quote_rows(sheet: Sheet, unused: Sequence[int]) -> tuple[int, Flags] | None:
    """Find a column that calls some rows trades and others quotes, and mark the quotes.

    A column of only "bid" and "ask" does not count: it may give the side of each trade.
    """
    for at in unused[:_MOST_COLUMNS]:
        top = sheet.columns[at][:SAMPLE].unique()
        if len(top) > _MOST_KINDS or not is_text(top) or not any(map(_is_kind, top.to_pylist())):
            continue
        coded = sheet.columns[at].dictionary_encode(null_encoding="encode")
        kinds = [str(kind).strip() for kind in coded.dictionary.to_pylist()]
        quotes = np.array([bool(_QUOTE.fullmatch(kind)) for kind in kinds])
        if quotes.any() and any(map(_TRADE.fullmatch, kinds)):
            return at, quotes[coded.indices.to_numpy()]
    return None


def _is_kind(cell: str | None) -> bool:
    return bool(cell and (_TRADE.fullmatch(cell.strip()) or _QUOTE.fullmatch(cell.strip())))
