"""Which way a position points, where a column says so."""

from wismc_dist.errors import InputError
from wismc_dist.market.lists.entries import plain_name
from wismc_dist.market.lists.grids import Row
from wismc_dist.market.lists.position_tables import Table
from wismc_dist.market.lists.totals import Lot

_LONG = {"long", "l", "buy", "b", "bought"}
_SHORT = {"short", "s", "sell", "sold", "sellshort", "shortsell", "shortsale", "ss"}
_MAY_BE_SIDES = {"position", "type", "positiontype"}


def with_side_column(table: Table) -> Table:
    """Take a column such as Type for the side, if it holds nothing else."""
    for column in table.other_columns:
        if plain_name(table.header.text(column)) in _MAY_BE_SIDES and _holds_sides(table, column):
            return table._replace(places={"side": column, **table.places})
    return table


def is_short(table: Table, row: Row) -> bool:
    """Whether a row's side says that it is short."""
    return plain_name(table.text(row, "side")) in _SHORT


def check_side(table: Table, lot: Lot) -> None:
    """Refuse a lot whose row leaves a doubt of which way it points."""
    place, written = lot.row.place, table.text(lot.row, "side")
    is_long = plain_name(written) in _LONG
    if min(lot.amounts.values()) < 0 < max(lot.amounts.values()):
        raise InputError(f"{place} has a value and shares of opposite signs. Make both negative for a short.")
    if is_long and lot.amount < 0:
        raise InputError(f"{place} has the side {written!r} and a negative amount. Correct one of them.")
    if is_long or lot.amount <= 0:
        return
    if "side" in table.places:
        name = table.header.text(table.places["side"])
        raise InputError(f"{place} has {written!r} under {name!r}, which is not a side. Write long or short.")
    _check_other_columns(table, lot.row)


def _holds_sides(table: Table, column: int) -> bool:
    words = {plain_name(row.text(column)) for row in table.rows} - {""}
    return bool(words) and words <= _LONG | _SHORT


def _check_other_columns(table: Table, row: Row) -> None:
    """Refuse a row that is called short in a column that may or may not be the side."""
    for column in table.other_columns:
        word = plain_name(row.text(column))
        if word in _SHORT and (len(word) > 2 or _holds_sides(table, column)):
            raise InputError(
                f"{row.place} has {row.text(column)!r} under {table.header.text(column)!r}, and a positive amount. "
                "Name that column side if it tells longs from shorts, or else delete it."
            )
