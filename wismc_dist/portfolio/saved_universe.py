"""A saved universe: a zip file of saved fits. ``docs/stores.md`` gives the format."""

import io
import json
import zipfile
from collections.abc import Mapping

from pydantic import BaseModel, ConfigDict, Field

from wismc_dist.errors import InputError
from wismc_dist.forecasting.saved_fit import LARGEST_HEADER, packed_fit, read_member, reporting_damage, unpacked_fit
from wismc_dist.market.options import Reading
from wismc_dist.portfolio.scenarios import MOST_STOCKS
from wismc_dist.portfolio.stocks import Stocks
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import slug
from wismc_dist.storage.records import check_format
from wismc_dist.version import VERSION

KIND, FORMAT = "wismc-universe", 3
_HEADER = "universe.json"
Saved = tuple[Stocks, Mapping[str, Reading], Mapping[str, str]]  # with each stock's options, and why others failed


class _Header(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)

    symbols: list[str] = Field(min_length=1, max_length=MOST_STOCKS)
    failures: dict[str, str]


def save_universe(place: Location, saved: Saved) -> None:
    """Write all the fits. They replace a saved universe or an empty file, and no other."""
    if (old := place.read()) and not is_universe(old):
        raise InputError(f"{place} holds something else, or a damaged universe. Choose another name, or remove it.")
    place.write(packed_universe(saved))


def packed_universe(saved: Saved) -> bytes:
    """Return the file's bytes."""
    stocks, readings, failures = saved
    header = {"kind": KIND, "format": FORMAT, "version": VERSION, "symbols": [*stocks.members], "failures": failures}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for symbol, member in stocks.members.items():
            archive.writestr(zipfile.ZipInfo(_name_of(symbol)), packed_fit(member.tracker, readings[symbol]))
    return file.getvalue()


def is_universe(content: bytes) -> bool:
    """Whether a file says that it holds a saved universe, of any format."""
    try:
        with reporting_damage("The file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return bool(json.loads(read_member(archive, _HEADER, most=LARGEST_HEADER))["kind"] == KIND)
    except InputError:
        return False


def unpacked_universe(content: bytes, place: Location | str) -> Saved:
    """Read the bytes of the file at some place."""
    with reporting_damage(place):
        archive = zipfile.ZipFile(io.BytesIO(content))
        stored = json.loads(read_member(archive, _HEADER, most=LARGEST_HEADER))
        stored["format"] = int(stored["format"])
    check_format(place, stored, KIND, FORMAT)
    with reporting_damage(place):
        header = _Header.model_validate(stored)
        packed = (read_member(archive, _name_of(symbol), most=len(content)) for symbol in dict.fromkeys(header.symbols))
        fits = [unpacked_fit(own, place) for own in packed]
        readings = {tracker.model.symbol: reading for tracker, reading in fits}
        if list(readings) != header.symbols:
            raise ValueError("The fits are of other symbols.")
        return Stocks.of(tracker for tracker, _ in fits), readings, header.failures


def _name_of(symbol: str) -> str:
    return f"fits/{slug(symbol)}.wismc"
