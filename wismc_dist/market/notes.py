"""Notes on how bars came to be, and how they are stored."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypedDict


class Kind(StrEnum):
    """What a note is about, for code that acts on it."""

    OTHER = "other"
    COLUMNS = "columns"  # which columns were read
    GUESS = "guess"  # a close one, which a flag can overrule
    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"
    YEAR_FIRST = "ymd"
    RUNNING_TOTAL = "running total"


_DATE_ORDERS = Kind.DAY_FIRST, Kind.MONTH_FIRST, Kind.YEAR_FIRST
# Formats 1 and 2 stored no kinds. These are the sentences that they wrote, which can no longer change.
_OLD_SENTENCES = {
    Kind.COLUMNS: r"^Columns: ",
    Kind.DAY_FIRST: r"^Dates are day first,",
    Kind.MONTH_FIRST: r"^Dates are month first,",
    Kind.YEAR_FIRST: r"^Dates are year first,",
    Kind.RUNNING_TOTAL: r"^The volume is a running total,",
    Kind.GUESS: r"--(\w+-column|date-order|decimal|rows|stamps|calendar)\b",
}


@dataclass(frozen=True)
class Note:
    """Something that was chosen, dropped or filled. A warning is a note that may call for action."""

    text: str
    warning: bool = False
    kind: Kind = Kind.OTHER

    @property
    def is_guess(self) -> bool:
        """Whether the note tells of a choice that the user should check."""
        return not self.warning and self.kind not in (Kind.OTHER, Kind.COLUMNS)


class StoredNotes(TypedDict):
    """Notes as JSON."""

    notes: list[tuple[str, bool]]  # each text, and whether it is a warning
    note_kinds: list[str]


def recorded_notes(notes: Sequence[Note]) -> StoredNotes:
    """Return notes as the attributes of a record."""
    return {"notes": [(note.text, note.warning) for note in notes], "note_kinds": [note.kind.value for note in notes]}


def parse_notes(stored: Mapping[str, Any]) -> tuple[Note, ...]:
    """Read the notes among the attributes of a record."""
    kinds = stored.get("note_kinds") or [_old_kind(text) for text, _ in stored["notes"]]
    return tuple(Note(text, warning, Kind(kind)) for (text, warning), kind in zip(stored["notes"], kinds, strict=True))


def date_orders_in(notes: Iterable[Note]) -> set[str]:
    """Return the orders of day and month that were detected."""
    return {note.kind.value for note in notes if note.kind in _DATE_ORDERS}


def _old_kind(text: str) -> Kind:
    return next((kind for kind, sentence in _OLD_SENTENCES.items() if re.search(sentence, text)), Kind.OTHER)
