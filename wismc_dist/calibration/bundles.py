"""Input files in *bundles* that share no symbol, and so can be read side by side."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from wismc_dist.market.reading.symbol_names import symbol_in
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest
from wismc_dist.storage.stamps import Stamp, stamps_of


class Taken(NamedTuple):
    """Files that were read together and stored without a fault."""

    stamps: dict[str, str]  # by a hash of the file's place
    symbols: list[str]
    date_orders: list[str]  # that the files showed


class File(NamedTuple):
    """An input file."""

    rank: int  # among the inputs: where files disagree, the later one wins
    key: str  # a hash of its place, which may hold credentials
    place: Location
    stamp: Stamp | None
    known: bool  # whether an earlier night took it in as it now is


@dataclass(eq=False)
class Bundle:
    """Files that are read together."""

    files: list[File]
    named: set[str]  # the symbols that the files' names suggest
    symbols: set[str] = field(default_factory=set)  # those that the files are known to hold
    date_orders: set[str] = field(default_factory=set)
    whole: bool = False  # whether even the known files are to be read

    @property
    def to_read(self) -> list[File]:
        """The files that are to be read."""
        return [file for file in self.files if self.whole or not file.known]

    @property
    def in_part(self) -> bool:
        """Whether some files are to be left unread."""
        return not self.whole and any(file.known for file in self.files)

    @property
    def taken(self) -> Taken:
        """The entry in the ledger, once all is stored. A file with no trusty stamp gets one that matches none."""
        stamps = {file.key: file.stamp.version if file.stamp and file.stamp.settled else "" for file in self.files}
        return Taken(stamps, sorted(self.symbols), sorted(self.date_orders))


def bundles_of(places: Sequence[Location], earlier: Iterable[Taken], symbol: str | None) -> list[Bundle]:
    """Bundle files by their names, or all under a given ``symbol``, and by what earlier nights found in them.

    A file that has changed or gone may have overruled its fellows, so those are then read again.
    """
    entries = {key: entry for entry in earlier for key in entry.stamps}
    named = defaultdict[str, list[File]](list)
    for rank, (place, stamp) in enumerate(zip(places, stamps_of(places), strict=True)):
        key = digest(place.url)
        known = bool(stamp and key in entries and entries[key].stamps[key] == stamp.version)
        named[symbol or symbol_in(PurePosixPath(str(place)))].append(
            File(rank=rank, key=key, place=place, stamp=stamp, known=known)
        )
    bundles = [Bundle(files, {name}) for name, files in named.items()]
    unchanged = {file.key for files in named.values() for file in files if file.known}
    for bundle in bundles:
        for entry in {id(own): own for file in bundle.files if (own := entries.get(file.key))}.values():
            bundle.symbols.update(entry.symbols)
            bundle.date_orders.update(entry.date_orders)
            bundle.whole |= not unchanged.issuperset(entry.stamps)
    return joined(bundles)


def joined(bundles: Sequence[Bundle]) -> list[Bundle]:
    """Make one new bundle of all that share a symbol, and leave the others as they are."""
    holders, result = defaultdict[str, list[Bundle]](list), []
    for bundle in bundles:
        for name in bundle.named | bundle.symbols:
            holders[name].append(bundle)
    placed: set[Bundle] = set()
    for first in (bundle for bundle in bundles if bundle not in placed):
        placed.add(first)
        for member in (group := [first]):  # which grows as it is walked
            others = {other for name in member.named | member.symbols for other in holders.pop(name, ())} - placed
            placed |= others
            group += others
        result.append(_union(group) if group[1:] else first)
    return result


def _union(group: Sequence[Bundle]) -> Bundle:
    union = Bundle(sorted(file for bundle in group for file in bundle.files), set())
    for bundle in group:
        union.named |= bundle.named
        union.symbols |= bundle.symbols
        union.date_orders |= bundle.date_orders
        union.whole |= bundle.whole
    return union
