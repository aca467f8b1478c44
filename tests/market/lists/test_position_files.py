"""Files of positions, as people save them."""

import sys

import pandas as pd
import pytest

from wismc_dist.errors import InputError
from wismc_dist.market.lists.books import ONLY_BOOK, Book, Position
from wismc_dist.market.lists.positions import read_books
from wismc_dist.storage.location import Location

HELD = {"A": Position(1200), "B": Position(-300.5)}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (file := tmp_path / "held.csv").write_bytes(text.encode(encoding))
        return read_books(file)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "symbol,value\nA,1200\nB,-300.5",
        "Positions, March\r\n\r\nTicker;Market Value\r\nA;1.200\r\n;\r\nB;-300,50\r\n",
        "Value (USD)\tsymbol\n1,200\tA\n(300.50)\tB\n\nSource: the broker",
        "| symbol | notional |\n|---|---|\n| A | 1200 |\n| B | 300.5- |",
        "symbol   value \nA   1200\n# a hedge\nB  -300.5",
        "symbol,value\nA,1000\nsymbol,value\nB,-300.5\nA,200",
        "symbol,side,value\nA,Buy,1200\nB,SELL,300.5\nTotal,,1500.5",
        "symbol,type,value\nA,Long,1200\nB,Short,-300.5",
        "symbol,shares,value\nA,10,1200\nB,-2,-300.5\nTotal,8,899.5",
        "symbol,weight,amount in €\nA,80%,1200\nB,-20%,-300.5",
        "symbol,currency,Value (USD)\nA,EUR,$1200\nB,HKD,-300.5",
        "symbol,value,currency\nA,$1200,HKD\nB,-300.5,hkd",
        "symbol,value,book\nA,1200,\nB,-300.5,\n,899.5,",
        "symbol,value\nTOTAL,899.5\nA,1200\nB,-300.5",
        "symbol,value\nA,1200\nTotal long,1200\nB,-300.5\nSubtotal,-300.5\nGrand Total,899.5",
        "symbol,value\nA,1200\nB,-300.5\nSUM,899.5\nGross,1500.5",
        "symbol,value,gain\nA,1200,1\nB,-300.5,2\nTotal,,3",
    ],
)
def test_layouts(read, text):
    assert read(text) == [Book(ONLY_BOOK, HELD, "held.csv")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read("symbol;value\nA;1\xa0200 €\nB;\u2013300,5 €", encoding)[0].positions == HELD


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *((text, -1200) for text in ["(1,200)", "1200-", "\u22121200", "-$1,200", "$(1,200)", "($1,200)", "$-1200"]),
        *((text, 1200) for text in ["1,200", "1 200", "1'200", "HK$1,200", "USD 1200", "1200 eur", "+1.2E+03"]),
        *((text, 1_200_000) for text in ["1,200,000", "1.200.000", "₹12,00,000", "Rs. 12,00,000"]),
        ("1.200.000,50", 1_200_000.5),
        ("4e6", 4e6),
        ("0.125", 0.125),
        ("1234,567", 1234.567),
    ],
)
def test_amounts(read, written, value):
    assert read(f'symbol,value\nA,"{written}"')[0].positions == {"A": Position(value)}


@pytest.mark.parametrize(
    ("text", "positions"),
    [
        ("symbol,value,qty\nA,100,\nB,,-5\nC,0,7\nA,n/a,2", {"A": (100, 2), "B": (0, -5), "C": (0, 7)}),
        ("symbol,shares,price\nA,1.125,180.25", {"A": (0, 1.125)}),
        ("symbol;shares;price\nA;1.125;180,25", {"A": (0, 1125)}),
        ("symbol\tvalue\nA\t1,200\nB\t0,5", {"A": (1.2, 0), "B": (0.5, 0)}),
        ('symbol,value\n700.0,1\n="00005",2\nNA,3', {"700": (1, 0), "00005": (2, 0), "NA": (3, 0)}),
        ("symbol,value\nA,10\nB,10\nSUM,21\nTOTAL,5", {"A": (10, 0), "B": (10, 0), "SUM": (21, 0), "TOTAL": (5, 0)}),
        ("symbol,value\nA,10\nNET,10", {"A": (10, 0), "NET": (10, 0)}),
        ("symbol,value\nA,90000.4\nB,20000.4\nTotal,110001", {"A": (90000.4, 0), "B": (20000.4, 0)}),
    ],
)
def test_positions(read, text, positions):
    assert read(text)[0].positions == positions


def test_books_keep_their_order_and_each_has_its_currency(read):
    text = "account,symbol,value\nZ,A,€5\nZ Total,,€5\n#1,A,$7\nz.,B,€1\nGrand Total,,13"
    assert [book[:2] for book in read(text)] == [("Z", {"A": (5, 0), "B": (1, 0)}), ("#1", {"A": (7, 0)})]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a\0b", "is not plain text"),
        ("PK\3\4", "is not a workbook"),
        ("PAR1", "is not Parquet"),
        ("symbol,value\n", "has no positions"),
        ("symbol,value\nA,0", "has no positions"),
        ("A,100\nB,200", "has no header"),
        ("symbol,Value ($000)\nA,1", "has no header"),
        ("USD in thousands\nsymbol,value\nA,1", "line 1 says 'thousands'"),
        ("symbol,weight\nA,0.5", "only weights.*Give money"),
        ("symbol,Value (%)\nA,50", "only weights"),
        ("symbol,value\nA,50%", "line 2 has '50%', which is a percentage"),
        ("symbol,amount\nA,5", "could be money or shares"),
        ("symbol,Value (USD),Value (EUR)\nA,1,2", "several columns for the value"),
        ("symbol,value\n\nA,1.200", "line 3 has '1.200', which could be 1200 or 1.2. Write 1200 or 1.2000"),
        ("symbol;value\nA;1,200", "could be 1200 or 1.2"),
        ("symbol;value\nA;1,5\nB;2.5", "line 3 has '2.5', whose decimal mark"),
        *((f"symbol,value\nA,{text}", "not an amount") for text in ["1.2m", "(-5)", "inf", "1e999", "1 20", "5 CR"]),
        ("symbol,value\nA,1,200", "more cells than the header"),
        ("symbol,value,shares\nA,25,000", "'25,000', which could be one number"),
        ("symbol,value,note\nA,1,200\nB,5", "'1,200', which could be one number"),
        ("symbol value shares\nA      5", "fewer cells"),
        ('symbol,value,note\nA,1,"x\nB,2,y', "line 2 has a quote that runs on"),
        ("symbol,value\nA,5\nB,", "line 3 has 'B' and no amount"),
        ("name,symbol,value\nx,A,5\nHedges,,\ny,B,6", "line 3 has 'Hedges' and no amount"),
        ("symbol,value\nA,5\n# Shorts\nB,6", "line 3 heads a list of shorts"),
        ("symbol,value\nA,5\n,6\nB,6", "line 3 has no symbol and the amount 6"),
        ("symbol,value\nA,5\nSubtotal,6", "not the total of the other rows"),
        ("symbol,value\nA,5\n,5", "a position or a total"),
        ("symbol,value\nA,5\nSUM,5", "a position or a total"),
        ("symbol,value\nA,5\nTOTAL,5\nB,5", "a position or a total"),
        ("symbol,side,value\nA,long,-5", "'long' and a negative amount"),
        ("symbol,side,value\nA,,5", "not a side"),
        ("symbol,short,value\nA,yes,5", "not a side"),
        ("symbol,view,value\nA,short,5", "Name that column side"),
        ("symbol,value,shares\nA,500,-5", "opposite signs"),
        ("symbol,shares\nA,$5", "has money"),
        ("symbol,value\nA,$5\nB,HK$5", "HKD and USD in one book"),
        ("symbol,Value (USD)\nA,€5", "EUR and USD in one book"),
        ("symbol,shares,ccy\nA,5,GBP\nB,5,GBp", "GBP and GBX in one book"),
        ("book,symbol,value\nX,A,5\n,B,6", "line 3 names no book"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=rf"^held\.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(("name", "message"), [("none.csv", "no such file"), ("", "Cannot read")])
def test_a_path_that_is_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_books(Location.of(tmp_path / name))


@pytest.mark.parametrize(("name", "save"), [("held.xlsx", "to_excel"), ("held.parquet", "to_parquet")])
def test_stored_numbers_need_no_guess(tmp_path, name, save):
    getattr(pd.DataFrame({"symbol": [700], "shares": [1.125]}), save)(tmp_path / name)
    assert read_books(str(tmp_path / name)) == [Book(ONLY_BOOK, {"700": Position(shares=1.125)}, name)]


def test_two_sheets_of_positions(tmp_path):
    with pd.ExcelWriter(tmp_path / "held.xlsx") as book:
        for sheet in "Longs", "Shorts":
            pd.DataFrame({"symbol": ["A"], "value": [1]}).to_excel(book, sheet_name=sheet)
    with pytest.raises(InputError, match="sheet Shorts both hold positions"):
        read_books(tmp_path / "held.xlsx")


def test_a_workbook_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match="needs the 'excel' extra"):
        read("PK\3\4")
