"""Cells in rows, before anything is known of what they mean."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from config.errors import BadInput

MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 250_000, 1100, 5_000_000
Cell = str | float


@dataclass(eq=False)
class Grid:
    """One sheet, or one reading of a text file: the rows that are not empty, each with the number that it shows."""

    path: Path
    sheet: str = ""
    delimiter: str = ""
    rows: list[tuple[int, list[Cell]]] = field(default_factory=list)
    flaw: str = ""  # Why it cannot be trusted, if so.
    has_hidden_rows: bool = False
    _cells: int = 0

    @property
    def where(self) -> str:
        return f"{self.path}, sheet {self.sheet}" if self.sheet else str(self.path)

    def add(self, number: int, cells: list[Cell]) -> None:
        row = [_plain(cell) if isinstance(cell, str) else cell for cell in cells]
        while row and row[-1] == "":
            row.pop()
        self._cells += len(row) or len(cells) // 100
        if len(self.rows) >= MAX_ROWS or len(row) > MAX_COLUMNS or self._cells > MAX_CELLS:
            raise BadInput(
                f"{self.path}: row {number} is past the limits of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
                f"and {MAX_CELLS:,} cells"
            )
        if row:
            self.rows.append((number, row))


def _plain(text: str) -> str:
    """Without stray or invisible spaces, and with its letters composed: macOS stores Korean in pieces."""
    return unicodedata.normalize("NFC", " ".join(text.replace("\u200b", "").replace("\ufeff", "").split()))
