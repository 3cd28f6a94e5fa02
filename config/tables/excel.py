"""An .xlsx workbook's visible sheets, as rows of the values that Excel shows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import time, timedelta
from pathlib import Path
from typing import Any

from config.errors import BadInput
from config.tables.grid import Cell, Grid

MAX_SHEETS, _MAX_UNPACKED_BYTES, _LAST_ROW = 50, 200 * 2**20, 1_048_576


def excel_grids(path: Path, data: bytes) -> list[Grid]:
    import openpyxl

    try:
        # The warnings are about styles and extensions, which do not matter here.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise BadInput(f"{path}: unpacked, it is over the limit of {_MAX_UNPACKED_BYTES // 2**20} MiB")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            if len(values.worksheets) > MAX_SHEETS:
                raise BadInput(f"{path}: it has more than {MAX_SHEETS} sheets")
            return [
                _grid(path, sheet, twin, archive.read(sheet._worksheet_path))
                for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            ]
    except BadInput:
        raise
    except Exception as error:  # A damaged workbook fails in any of the zip, XML and openpyxl layers.
        raise BadInput(f"{path}: it is not a readable .xlsx workbook ({type(error).__name__})") from None


def _grid(path: Path, sheet: Any, formulas: Any, xml: bytes) -> Grid:
    """openpyxl's quick reader tells nothing of merged cells and hidden rows, so those are found in the XML."""
    grid, merges = Grid(path, sheet.title), dict[int, list[tuple[int, int]]]()
    grid.has_hidden_rows = bool(re.search(rb'<(\w+:)?row [^<>]{0,500}hidden="(1|true)"', xml))
    for top, column, bottom in _merges(xml):
        merges.setdefault(top, []).append((column, bottom))
    carried: dict[int, tuple[Cell, int]] = {}  # By column: a merged cell's value, and its last row.
    for view in (sheet, formulas):
        view.reset_dimensions()  # Some programs write a wrong size, and rows would be lost.
    for number, row, twins in zip(range(1, _LAST_ROW + 1), sheet.iter_rows(), formulas.iter_rows(), strict=False):
        for cell, twin in zip(row, twins, strict=False):
            is_unworked = twin.data_type == "f" and cell.value is None and cell.data_type != "str"
            if is_unworked or cell.data_type == "e":
                what = cell.value or "a formula without a result; open the file in Excel and save it"
                grid.flaw = grid.flaw or f"cell {twin.coordinate} holds {what}"
        cells = [_cell(cell.value) for cell in row]
        if any(cell != "" for cell in cells):
            for column, (value, bottom) in carried.items():
                if number <= bottom:
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = value
            carried |= {column: (cells[column], last) for column, last in merges.get(number, ()) if column < len(cells)}
        grid.add(number, cells)
    return grid


def _merges(xml: bytes) -> Iterator[tuple[int, int, int]]:
    """A value that is merged down a column holds for each of those rows."""
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in re.findall(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"', xml):
        yield int(top), column_index_from_string(letters.decode()) - 1, int(bottom)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
