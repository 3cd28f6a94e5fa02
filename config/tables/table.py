"""Finds a table by its headers, and reads its cells as names and numbers."""

import contextlib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from config.errors import BadInput, shown
from config.tables.numbers import decimal_marks, readings
from config.tables.sheets import Cell, Grid, Workbook
from rules import BadProblem

_NOTHING = {"", "null", "-", "–", "\N{EM DASH}", "n/a", "\\n"}
_TOTALS = {"total", "totals", "sum", "grand total", "subtotal", "합계", "총계", "소계"}
_HEADER_WITHIN_ROWS = 50


def fold(text: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", text).casefold()


def name_or_none(text: str) -> str | None:
    return None if fold(text := " ".join(text.split())) in _NOTHING else text


def header_key(cell: Cell) -> str:
    """`Weight (t)`, `WEIGHT` and `weight_` are one header."""
    return re.sub(r"[(\[][^()\[\]]*[)\]]|[\s_.:#*-]", "", fold(_text(cell)))


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return re.sub(r'^="(.*)"$', r"\1", cell)
    return str(int(cell)) if cell.is_integer() else repr(cell)


class Column(NamedTuple):
    """`pattern` is a regular expression for the header, in lower case and without spaces."""

    name: str
    pattern: str
    is_required: bool = True
    is_repeated: bool = False
    is_numeric: bool = False


class Spellings:
    """Names that differ only in letter case are one name, spelt as it first was."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        return self._first.setdefault(fold(name), name)


@dataclass(frozen=True)
class Row:
    table: "Table"
    number: int
    cells: list[Cell]

    def error(self, what: str) -> BadInput:
        return BadInput(f"{self.table.where}: row {self.number}: {what}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except BadProblem as error:
            raise self.error(str(error)) from None

    def at(self, place: int) -> str | None:
        text = _text(self.cells[place]) if place < len(self.cells) else ""
        if len(text) > 1000:
            raise self.error(f"{shown(text)} is longer than 1000 characters")
        return None if fold(text) in _NOTHING else text

    def texts(self, column: Column) -> list[str | None]:
        return [self.at(place) for place in self.table.places[column.name]]

    def optional(self, column: Column) -> str | None:
        return next(iter(self.texts(column)), None)

    def text(self, column: Column) -> str:
        if (text := self.optional(column)) is None:
            raise self.error(f"the {column.name} is missing")
        return text

    def amount(self, column: Column) -> float:
        self.text(column)
        return self.amount_at(self.table.places[column.name][0], column.name)

    def count(self, column: Column) -> int:
        self.text(column)
        value = self.amount_at(self.table.places[column.name][0], column.name, is_whole=True)
        if not value.is_integer():
            raise self.error(f"the {column.name} must be a whole number, not {value:g}")
        return int(value)

    def amount_at(self, place: int, what: str, *, is_whole: bool = False) -> float:
        cell = self.cells[place]
        found = readings(_text(cell)) if isinstance(cell, str) else {".": cell, ",": cell}
        if not found:
            raise self.error(f"the {what} {shown(cell)} is not a number")
        if mark := self.table.workbook.dialect.decimal:
            if mark not in found:
                raise self.error(f"the {what} {shown(cell)} is not a number with --decimal {mark!r}")
            found = {mark: found[mark]}
        if is_whole and len(whole := {m: value for m, value in found.items() if value.is_integer()}) == 1:
            found = whole
        if len(values := set(found.values())) > 1:
            if (mark := self.table.decimal_mark) is None:  # type: ignore[assignment]
                raise self.error(
                    f"the {what} {shown(cell)} could be {min(values):g} or {max(values):g}; "
                    "say which mark is the decimal one with --decimal . or --decimal ,"
                )
            values = {found[str(mark)]}
        if not 0 <= (value := values.pop()) <= 1e9:
            raise self.error(f"the {what} must be from 0 to 1,000,000,000, not {value:g}")
        return value


class Table:
    def __init__(self, workbook: Workbook, grid: Grid, header_at: int, columns: Sequence[Column]) -> None:
        self.workbook, self.grid, self._header_at, self._columns = workbook, grid, header_at, columns
        self.where = f"{workbook.path}, sheet {grid.sheet}" if grid.sheet else str(workbook.path)
        self.header = Row(self, *grid.rows[header_at])
        self._keys = [header_key(cell) for cell in self.header.cells]
        self.places = {
            column.name: [i for i, key in enumerate(self._keys) if re.fullmatch(column.pattern, key)]
            for column in columns
        }

    @property
    def missing(self) -> list[str]:
        return [column.name for column in self._columns if column.is_required and not self.places[column.name]]

    def unit(self, column: Column) -> str:
        """What the header says after the column's name: `kg`, of `Weight (kg)` or `weight_kg`."""
        found = re.search(r"[(\[_ ]\s*(\w+)\.?\s*[)\]]?$", fold(self.header.at(self.places[column.name][0]) or ""))
        return found[1] if found else ""

    @cached_property
    def decimal_mark(self) -> str | None:
        """By the table's other numbers; failing that, a point where commas part the columns."""
        numeric = [i for column in self._columns if column.is_numeric for i in self.places[column.name]]
        rows = (cells for _, cells in self.grid.rows[self._header_at + 1 :])
        texts = [
            c for cells in rows for i, c in enumerate(cells) if isinstance(c, str) and (i in numeric or not numeric)
        ]
        marks = decimal_marks(texts)
        if not marks and self.grid.delimiter == "," and not any("," in text and readings(text) for text in texts):
            return "."
        return marks.pop() if len(marks) == 1 else None

    def __iter__(self) -> Iterator[Row]:
        """Leaves out rows of nothing, the header where a page break repeats it, and a closing total."""
        if self.grid.flaw:
            raise BadInput(f"{self.where}: {self.grid.flaw}")
        for column in self._columns:
            if len(self.places[column.name]) > 1 and not column.is_repeated:
                names = " and ".join(shown(self.header.cells[i]) for i in self.places[column.name])
                raise self.header.error(f"{names} could each be the {column.name}; rename all but one")
        for number, cells in self.grid.rows[self._header_at + 1 :]:
            row, first = Row(self, number, cells), fold(_text(next(cell for cell in cells if cell != "")))
            is_total = first.rstrip(":") in _TOTALS and number == self.grid.rows[-1][0]
            is_header = header_key(cells[0]) == self._keys[0] and list(map(header_key, cells)) == self._keys
            if is_total or is_header or not any(map(row.at, range(len(cells)))):
                continue
            if self.grid.delimiter and any(map(row.at, range(len(self._keys), len(cells)))):
                raise row.error(
                    f"it has {len(cells)} cells under a header of {len(self._keys)}; "
                    f"put a value that contains {self.grid.delimiter!r} in quotation marks"
                )
            yield row


def named_rows(table: Table, column: Column, limit: int) -> Iterator[tuple[str, Row]]:
    """Each row with its name in this column, which no other row may have."""
    numbers: dict[str, int] = {}
    for row in table:
        if (first := numbers.setdefault(name := row.text(column), row.number)) != row.number:
            raise row.error(f"the {column.name} {shown(name)} is in row {first} too; give each its own name")
        if len(numbers) > limit:
            raise row.error(f"this is past the limit of {limit:,} {column.name}s")
        yield name, row


def _candidates(workbook: Workbook, columns: Sequence[Column], grids: list[Grid]) -> list[Table]:
    """For each grid, the row that looks most like the header. A title may name one column, but not more."""
    best = []
    for grid in grids:
        rows = [Table(workbook, grid, i, columns) for i in range(min(len(grid.rows), _HEADER_WITHIN_ROWS))]
        best += sorted(rows, key=_likeness, reverse=True)[:1]
    return sorted(best, key=_likeness, reverse=True)


def _likeness(table: Table) -> tuple[int, int, int]:
    return -len(table.missing), sum(map(bool, table.places.values())), len(table.header.cells)


def find_table(workbook: Workbook, columns: Sequence[Column], sheet: str = "") -> Table | None:
    """`sheet` is a pattern for the name of the sheet to take where several would do."""
    found = [table for table in _candidates(workbook, columns, workbook.grids) if not table.missing]
    if len(found) > 1 and found[0].grid.sheet:
        named = [table for table in found if re.fullmatch(sheet, header_key(table.grid.sheet))]
        if len(named) != 1:
            names = " and ".join(shown(table.grid.sheet) for table in found)
            raise BadInput(f"{workbook.path}: the sheets {names} have the same columns; hide or remove all but one")
        return named[0]
    return found[0] if found else None


def require_table(workbook: Workbook, columns: Sequence[Column], sheet: str = "") -> Table:
    if table := find_table(workbook, columns, sheet):
        return table
    for grid in workbook.grids:
        if grid.flaw and not grid.rows:
            raise BadInput(f"{workbook.path}: {grid.flaw}")
    if not (tables := _candidates(workbook, columns, workbook.grids)):
        raise BadInput(f"{workbook.path}: the file is empty")
    nearest = tables[0]
    headers = ", ".join(shown(cell) for cell in nearest.header.cells[:8])
    raise nearest.header.error(f"no column is headed {' or '.join(map(repr, nearest.missing))}; it has {headers}")


def named_grids(workbook: Workbook, sheet: str) -> list[Grid]:
    return [grid for grid in workbook.grids if re.fullmatch(sheet, header_key(grid.sheet))]
