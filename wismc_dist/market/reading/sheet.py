"""A table of cells with its header understood, whatever kind of file it came from."""

from dataclasses import dataclass, field
from itertools import islice

import pyarrow as pa

from wismc_dist.market.notes import Note
from wismc_dist.model.arrays import Ints

SAMPLE = 2000  # rows on which guesses are first made


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of text or of typed values, and where each row stands in the file."""

    origin: str
    symbol: str  # if no column names one
    names: list[str] | None  # None without a header
    columns: list[pa.Array]
    lines: Ints
    tickers: list[str] | None = None  # each column's symbol, in a wide table
    separator: str | None = None
    notes: list[Note] = field(default_factory=list)
    stem: str = ""  # the file's name, if the symbol is from it
    _samples: dict[tuple[int, int], tuple[str, ...]] = field(default_factory=dict, init=False)

    def label(self, column: int) -> str:
        """Name a column for the user."""
        return self.names[column] if self.names and self.names[column] else f"column {column + 1}"

    def cell(self, column: int, row: int) -> str:
        """Point the user at a cell, and show it."""
        return (
            f"line {self.lines[row]} has {str(self.columns[column][row].as_py())[:60]!r} under {self.label(column)!r}"
        )

    def sample(self, column: int, rows: int = 200) -> list[str]:
        """Return a column's first cells that are not empty, as text."""
        if (column, rows) not in self._samples:
            cells = self.columns[column][: 10 * rows]
            blocks = (cells[at : at + rows].to_pylist() for at in range(0, len(cells), rows))
            texts = (str(cell).strip() for block in blocks for cell in block if cell is not None)
            self._samples[column, rows] = tuple(islice(filter(None, texts), rows))
        return list(self._samples[column, rows])
