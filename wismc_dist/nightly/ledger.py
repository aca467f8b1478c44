"""What earlier nights have read and cut, so that tonight need not. Deleting the file only costs time."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

from wismc_dist.calibration.bundles import Taken
from wismc_dist.market.sessions.window import Window
from wismc_dist.market.store import FORMAT, Source
from wismc_dist.storage.location import Location
from wismc_dist.storage.names import digest
from wismc_dist.version import VERSION

LEDGER_NAME = "intake.json"


@dataclass
class Ledger:
    """The files that were taken in with some options, and each symbol's last window."""

    place: Location
    options: str
    taken: list[Taken] = field(default_factory=list)
    windows: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def open(cls, folder: Location, *options: Any) -> "Ledger":
        """Read a refit's ledger. One that is damaged, or from other options or another version, counts as empty."""
        empty = cls(folder / LEDGER_NAME, digest(VERSION, FORMAT, *options))
        stored = empty.place.read_json()
        if not isinstance(stored, dict) or stored.get("check") != empty._check(stored.get("entries")):
            return empty
        taken, windows = stored["entries"]
        return replace(empty, taken=[Taken(*row) for row in taken], windows=windows)

    def write(self) -> None:
        """Store the ledger."""
        entries = [self.taken, self.windows]
        self.place.write(json.dumps({"check": self._check(entries), "entries": entries}))

    def window(self, source: Source, key: str) -> Window | None:
        """Return a symbol's window, if it was cut from the same record under the same key: a hash of the options."""
        row = self.windows.get(source.symbol)
        if row is None or row["key"] != key or row["record"] != source.place.name:
            return None
        cut = replace(source, digest=row["digest"], ranges=row["ranges"], bars=row["bars"], span=tuple(row["span"]))
        return Window(source=cut, **dict(zip(Window._fields[1:], row["rest"], strict=True)))

    def note(self, window: Window, key: str) -> None:
        """Keep a symbol's window."""
        cut = {name: getattr(window.source, name) for name in ("digest", "ranges", "bars", "span")}
        self.windows[window.source.symbol] = {"key": key, "record": window.source.place.name, **cut, "rest": window[1:]}

    def _check(self, entries: Any) -> str:
        return digest(self.options, entries)
