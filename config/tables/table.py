"""Reads a table's cells as names and numbers."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from config.errors import BadInput, listed, shown
from config.tables.grid import Cell, Grid
from config.tables.names import fold, header_key, is_nothing, text_of
from config.tables.numbers import decimal_marks, readings
from config.tables.workbook import Workbook
from rules import BadProblem

_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?\b|sum\b|(zwischen|gesamt)?summe\b|gesamt\b|[합총소] ?계\b")


class Column(NamedTuple):
    """`pattern` is a regular expression for the header, in lower case and without spaces."""

    name: str
    pattern: str
    is_required: bool = True
    is_repeated: bool = False
    is_numeric: bool = False
    may_be_empty: bool = False


@dataclass(frozen=True)
class Row:
    table: "Table"
    number: int
    cells: list[Cell]

    def error(self, what: str) -> BadInput:
        return BadInput(f"{self.table.grid.where}: row {self.number}: {what}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except BadProblem as error:
            raise self.error(str(error)) from None

    def at(self, place: int) -> str | None:
        text = text_of(self.cells[place]) if place < len(self.cells) else ""
        if len(text) > 1000:
            raise self.error(f"{shown(text)} is longer than 1000 characters")
        return None if is_nothing(text) else text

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
        found = readings(text_of(cell)) if isinstance(cell, str) else {".": cell, ",": cell}
        if not found:
            raise self.error(f"the {what} {shown(cell)} is not a number")
        if mark := self.table.workbook.dialect.decimal:
            if mark not in found:
                raise self.error(f"the {what} {shown(cell)} is not a number with --decimal {mark!r}")
            found = {mark: found[mark]}
        if is_whole and len(whole := {m: value for m, value in found.items() if value.is_integer()}) == 1:
            found = whole
        if len(values := set(found.values())) > 1:
            if (usual := self.table.decimal_mark) is None:
                raise self.error(
                    f"the {what} {shown(cell)} could be {min(values):g} or {max(values):g}; "
                    "say which mark is the decimal one with --decimal . or --decimal ,"
                )
            values = {found[usual]}
        if not 0 <= (value := values.pop()) <= 1e9:
            raise self.error(f"the {what} must be from 0 to 1,000,000,000, not {value:g}")
        return value


class Table:
    def __init__(self, workbook: Workbook, grid: Grid, header_at: int, columns: Sequence[Column]) -> None:
        self.workbook, self.grid, self._header_at, self._columns = workbook, grid, header_at, columns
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
        header = fold(self.header.at(self.places[column.name][0]) or "")
        found = re.search(r"[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]|[_ ](\w+)$", header)
        return found[1] or found[2] or "" if found else ""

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
        """Leaves out rows of nothing, the header where a page break repeats it, totals and remarks."""
        if self.grid.flaw:
            raise BadInput(f"{self.grid.where}: {self.grid.flaw}")
        for column in self._columns:
            if len(self.places[column.name]) > 1 and not column.is_repeated:
                names = " and ".join(shown(self.header.cells[i]) for i in self.places[column.name])
                raise self.header.error(f"{names} could each be the {column.name}; rename all but one")
        passed = []
        for number, cells in self.grid.rows[self._header_at + 1 :]:
            row = Row(self, number, cells)
            is_header = header_key(cells[0]) == self._keys[0] and list(map(header_key, cells)) == self._keys
            if is_header or not (filled := {i: text for i in range(len(cells)) if (text := row.at(i))}):
                continue
            if self._is_aside(row, filled):
                passed.append(f"row {number} {shown(filled[min(filled)])}")
            elif self.grid.delimiter and max(filled) >= len(self._keys):
                raise row.error(
                    f"it has {len(cells)} cells under a header of {len(self._keys)}; "
                    f"put a value that contains {self.grid.delimiter!r} in quotation marks"
                )
            else:
                yield row
        self._note(passed)

    def _is_aside(self, row: Row, filled: dict[int, str]) -> bool:
        """A total, or a remark: some words alone in a row that would need more than that cell."""
        place, first = next(iter(filled.items()))
        needed = [self.places[c.name] for c in self._columns if c.is_required and not c.may_be_empty]
        if len(filled) == 1 and " " in first and any(place not in places for places in needed):
            return True
        if not (total := _TOTAL.match(fold(first))):
            return False
        if fold(first)[total.end() :].strip(" :"):
            raise row.error(f"{shown(first)} may be a total; remove the row if it is, and else change that name")
        return True

    def _note(self, passed: list[str]) -> None:
        used = {place for places in self.places.values() for place in places}
        unused = [shown(cell) for i, cell in enumerate(self.header.cells) if used and cell != "" and i not in used]
        remarks = [
            *([f"columns not used: {listed(unused)}"] if unused else []),
            *([f"passed over: {listed(passed)}"] if passed else []),
            *["hidden rows count too"] * self.grid.has_hidden_rows,
        ]
        self.workbook.dialect.notes[self.grid] = f"{self.grid.where}: {'; '.join(remarks)}." * bool(remarks)


def named_rows(table: Table, column: Column, limit: int) -> Iterator[tuple[str, Row]]:
    """Each row with its name in this column, which no other row may have."""
    numbers: dict[str, int] = {}
    for row in table:
        if (first := numbers.setdefault(name := row.text(column), row.number)) != row.number:
            raise row.error(f"the {column.name} {shown(name)} is in row {first} too; give each its own name")
        if len(numbers) > limit:
            raise row.error(f"this is past the limit of {limit:,} {column.name}s")
        yield name, row
