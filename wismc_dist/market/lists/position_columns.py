"""What the columns of a table of positions are called."""

from collections.abc import Sequence

from wismc_dist.errors import InputError
from wismc_dist.market.lists.currencies import without_currency
from wismc_dist.market.lists.entries import plain_name
from wismc_dist.market.lists.grids import Row

_NAMES = {  # the best first
    "symbol": "symbol ticker tickersymbol stocksymbol tradingsymbol symbols tickers sym stockcode securitycode code "
    "ric instrument stock security asset",
    "value": "value marketvalue mktvalue mktval marketval mktvalmarketvalue mv netmarketvalue currentvalue "
    "positionvalue notional notionalvalue netexposure exposure money dollars",
    "shares": "shares quantity qty qtyquantity numberofshares noofshares numshares sharesheld netquantity netqty units",
    "book": "book bookname portfolio portfolioname portfolioid account accountnumber accountno accountid accountname",
    "side": "side longshort ls buysell bs direction positionside action short isshort sign",
    "currency": "currency ccy curr currencycode",
    "weight": "weight weights weighting allocation percent percentage pct",
    "vague": "amount position positions holding holdings size",  # money to some, and shares to others
}
_RANKS = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
_USED = "symbol", "value", "shares", "book", "side", "currency"


def role_of(name: str) -> str:
    """Say what a column of this name holds, or nothing if the name is unknown."""
    return _ranked(name)[0]


def _ranked(name: str) -> tuple[str, int]:
    rest, currency = without_currency(name)
    plain = plain_name(rest)
    if "%" in name:
        return "weight", 0
    if not currency:
        return _RANKS.get(plain, ("", 0))
    role, rank = _RANKS.get(plain.removesuffix("in"), ("", 0))
    if role == "vague":
        return "value", len(_RANKS)
    return (role, rank) if role == "value" else ("", 0)


def roles_in(row: Row) -> set[str]:
    """List the roles that a row would name as a header."""
    return {role_of(cell) for cell in row.cells if isinstance(cell, str)}


def is_header(row: Row) -> bool:
    """Whether a row names the symbol, and a value or shares."""
    roles = roles_in(row)
    return "symbol" in roles and not roles.isdisjoint({"value", "shares"})


def places_in(header: Row) -> dict[str, int]:
    """Find the best column for each role."""
    ranks = [_ranked(header.text(column)) for column in range(len(header.cells))]
    best = {role: min(own for own in ranks if own[0] == role) for role, _ in ranks if role in _USED}
    for role, rank in best.items():
        if ranks.count(rank) > 1:
            names = " and ".join(repr(header.text(column)) for column, own in enumerate(ranks) if own == rank)
            raise InputError(f"{header.place} has several columns for the {role}: {names}. Keep one.")
    return {role: ranks.index(rank) for role, rank in best.items()}


def no_header(origin: str, rows: Sequence[Row]) -> InputError:
    """Say why none of some rows is a header."""
    if not rows:
        return InputError(f"{origin} is empty. Write 'symbol,value' and then a row such as 'AAPL,250000'.")
    for row in (row for row in rows if "symbol" in roles_in(row)):
        names = {role_of(cell): cell for cell in row.cells if isinstance(cell, str)}
        if "vague" in names:
            return InputError(
                f"{row.place} has the column {names['vague']!r}, which could be money or shares. Name it value or "
                "shares."
            )
        if "weight" in names:
            return InputError(
                f"{row.place} has only weights, under {names['weight']!r}. Give money in a column named value, or "
                "shares in one named shares."
            )
    return InputError(
        f"{origin} has no header with symbol, and value or shares. Name the columns so, like 'symbol,value' and then "
        "'AAPL,250000'."
    )
