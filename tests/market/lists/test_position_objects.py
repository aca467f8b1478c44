"""Positions in Python's objects, and their symbols among the models'."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from wismc_dist.errors import InputError
from wismc_dist.market.lists.books import ONLY_BOOK, Book, Position
from wismc_dist.market.lists.positions import read_books

LONG = pd.DataFrame({"symbol": ["A", 700], "value": [1.125, -2]})


@pytest.mark.parametrize(
    "source",
    [
        {"A": Decimal("1.125"), np.int64(700): -2},
        pd.Series([1, -2, 0.125], ["A", 700.0, "A"], name="mine"),
        LONG,
        LONG.set_index("symbol"),
        LONG.set_index("symbol").rename_axis(None),
        LONG.assign(shares=pd.array([None, -1], "Int64")),
    ],
)
def test_one_book(source):
    assert read_books(source) == [Book(ONLY_BOOK, {"A": Position(1.125), "700": Position(-2)})]


@pytest.mark.parametrize(
    "source",
    [
        {"Z": {"A": 1, "SYM": -2}, "Y": pd.Series({"SYM": 3})},
        pd.DataFrame({"A": [1, np.nan], "SYM": [-2, 3]}, ["Z", "Y"]),
        pd.DataFrame({"book": [*"ZYZ"], "ticker": ["A", "SYM", "SYM"], "value": [1, 3, -2]}).set_index(
            ["book", "ticker"]
        ),
    ],
)
def test_several_books(source):
    assert read_books(source) == [Book("Z", {"A": Position(1), "SYM": Position(-2)}), Book("Y", {"SYM": Position(3)})]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        *(({"A": bad}, "for A. Give its money") for bad in [np.nan, np.inf, None, True, np.True_, "5"]),
        (pd.Series({"A": np.nan}), "The Series has nan for A"),
        (pd.DataFrame({"A": [np.inf]}, ["Z"]), "the book Z has inf for A"),
        ({None: 5}, "None for a symbol"),
        ({}, "has no positions"),
        (pd.DataFrame(), "has no positions"),
        ({"Z": {"A": 1}, "Y": {}}, "the book Y has no positions"),
        (pd.DataFrame({"A": [1, 2]}, ["Z", "Z"]), "2 books named Z"),
        (pd.Series([1, 2]), "row numbers"),
        (pd.Series({"A": 5}, name="shares"), "must hold money"),
        ({"shares": {"A": 5}}, "must hold money"),
        (pd.DataFrame({"weight": [1]}, ["A"]), "only weights"),
        (LONG[["value"]], "no header with symbol"),
        (LONG.assign(value=[1, None]), "row 2 has '700' and no amount"),
        (LONG.assign(value=True), "'True', which is not an amount"),
        (["A"], "from a list"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        read_books(source)


@pytest.mark.parametrize(
    ("written", "symbols"),
    [("700", ["00700", "HK.00700"]), ("700", ["HK.00700", "HK.07000"]), ("00700", ["0700.HK", "A"])],
)
def test_a_number_finds_its_model(written, symbols):
    assert read_books({written: 5})[0].matched(symbols).positions == {symbols[0]: Position(5)}


@pytest.mark.parametrize(
    ("written", "symbols", "reasons", "message"),
    [
        ("1", ["HK.00001", "SZ.000001"], {}, "could be HK.00001 or SZ.000001"),
        ("1", ["HK.00001"], {"SZ.000001": "Too few bars."}, "could be HK.00001 or SZ.000001"),
        ("1", ["A"], {"HK.00001": "Too few bars."}, "HK.00001: Too few bars"),
        ("0700.HK", ["HK.00700"], {}, "Is 0700.HK HK.00700"),
    ],
)
def test_a_doubtful_number_is_refused(written, symbols, reasons, message):
    with pytest.raises(InputError, match=message):
        read_books({written: 5})[0].matched(symbols, reasons)
