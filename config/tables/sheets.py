"""A file as grids of cells, before anything is known of what they mean."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from config.errors import BadInput
from config.text import decode, read_bytes

MAX_ROWS, MAX_COLUMNS, MAX_CELLS, MAX_SHEETS = 250_000, 1100, 5_000_000, 50
_MAX_UNPACKED_BYTES = 200 * 2**20
_DELIMITERS = "\t;,|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Cell = str | float


@dataclass(frozen=True)
class Dialect:
    """What a user can say where a file leaves room for doubt."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Grid(NamedTuple):
    """The rows that are not empty, each with the number that its program shows."""

    sheet: str
    delimiter: str
    rows: list[tuple[int, list[Cell]]]
    # Why this reading of a text file broke off, if it did.
    flaw: str = ""


def is_table_file(path: Path) -> bool:
    """Whether a problem file is a table, and not JSON. Its content decides where its name does not."""
    if path.suffix.lower() in (".json", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls"):
        return path.suffix.lower() != ".json"
    return not path.is_file() or not read_bytes(path)[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


class Workbook:
    """A workbook has a grid for each sheet. A text file has one for each delimiter that it might use."""

    def __init__(self, path: Path, dialect: Dialect | None = None) -> None:
        self.path, self.dialect = path, dialect or Dialect()
        data = read_bytes(path)
        if data.startswith(_OLD_EXCEL):
            raise BadInput(f"{path}: this is an old .xls or a password-protected workbook; save it as .xlsx")
        if data.startswith(b"PK\x03\x04"):
            self.grids = self._excel(data)
        else:
            self.grids = list(self._text(decode(data, path, self.dialect.encoding)))

    def _text(self, text: str) -> Iterator[Grid]:
        if hint := re.match(r'"?sep=(.)"?[\t;,]*\n', text):
            delimiters, text = hint[1], text[hint.end() - 1 :]
        else:
            delimiters = "".join(delimiter for delimiter in _DELIMITERS if delimiter in text) or ","
        for delimiter in delimiters:
            if delimiter in '"\n ':
                raise BadInput(f"{self.path}: line 1 names {delimiter!r} as the separator; use a comma or a semicolon")
            reader = csv.reader(
                io.StringIO(_tight(text, delimiter)), delimiter=delimiter, skipinitialspace=True, strict=True
            )
            grid, cells, line = Grid("", delimiter, []), 0, 1
            try:
                for row in reader:
                    cells += self._add(grid, line, list(row), cells)
                    line = reader.line_num + 1
            except csv.Error as error:
                grid = grid._replace(flaw=f"row {line}: a quotation mark is left open or stands amiss ({error})")
            yield grid

    def _excel(self, data: bytes) -> list[Grid]:
        import openpyxl

        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                    raise BadInput(f"{self.path}: unpacked, it is over the limit of {_MAX_UNPACKED_BYTES // 2**20} MiB")
            with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
                values, formulas = (
                    openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
                )
                if len(values.worksheets) > MAX_SHEETS:
                    raise BadInput(f"{self.path}: it has more than {MAX_SHEETS} sheets")
                pairs = zip(values.worksheets, formulas.worksheets, strict=True)
                return [self._sheet(sheet, twin) for sheet, twin in pairs if sheet.sheet_state == "visible"]
        except BadInput:
            raise
        except Exception as error:  # A damaged workbook fails in any of the zip, XML and openpyxl layers.
            raise BadInput(f"{self.path}: it is not a readable .xlsx workbook ({type(error).__name__})") from None

    def _sheet(self, sheet: Any, formulas: Any) -> Grid:
        grid, cells = Grid(sheet.title, "", []), 0
        for view in (sheet, formulas):
            view.reset_dimensions()  # Some programs write a wrong size, and rows would be lost.
        for number, (row, twins) in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=False), 1):
            for cell, twin in zip(row, twins, strict=False):
                is_unworked = twin.data_type == "f" and cell.value is None and cell.data_type != "str"
                if is_unworked or cell.data_type == "e":
                    what = cell.value or "a formula without a result; open the file in Excel and save it"
                    grid = grid._replace(flaw=grid.flaw or f"cell {twin.coordinate} holds {what}")
            cells += self._add(grid, number, [_cell(cell.value) for cell in row], cells) or len(row) // 100
            if number > 1_048_576:
                break
        return grid

    def _add(self, grid: Grid, number: int, row: list[Cell], cells: int) -> int:
        row = [
            " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split()) if isinstance(cell, str) else cell
            for cell in row
        ]
        while row and row[-1] == "":
            row.pop()
        if len(grid.rows) >= MAX_ROWS or len(row) > MAX_COLUMNS or cells > MAX_CELLS:
            raise BadInput(
                f"{self.path}: row {number} is past the limits of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
                f"and {MAX_CELLS:,} cells"
            )
        if row:
            grid.rows.append((number, row))
        return len(row)


def _tight(text: str, delimiter: str) -> str:
    """Without the spaces that people type after a closing quotation mark."""
    return re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
